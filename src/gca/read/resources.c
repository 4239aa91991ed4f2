#include "resources.h"

bool gca_check_extent(const struct file *file, const struct gca_extent *extent, struct error *err)
{
    struct gca_blob blob = { 0 };
    bool ok = gca_blob_open(&blob, file, extent, err) && gca_blob_check(&blob, err);

    gca_blob_free(&blob);
    return ok;
}

bool gca_take_resource(struct gca_bucket *bucket, const char *name, const struct gca_extent *extent,
                       const struct file *file, struct error *err)
{
    struct gca_extent *dictionary = &bucket->resources[GCA_RESOURCE_ZSTD];
    struct gca_resources resources = { 0 };
    enum gca_resource which = 0;

    while (which < GCA_RESOURCES && strcmp(name, GCA_RESOURCE_NAMES[which].data) != 0)
        which++;
    if (which < GCA_RESOURCES)
        bucket->resources[which] = *extent;
    if (!file)
        return true;

    bool ok = gca_check_extent(file, extent, err);
    if (ok && which < GCA_RESOURCES)
        ok = gca_resources_load(&resources, which, file, extent, err);
    gca_resources_free(&resources);
    bucket->bad_resource |= !ok && which < GCA_RESOURCES;
    if (ok && bucket->bad_resource && strcmp(name, GCA_ZSTD_SPARE) == 0 &&
        gca_hashes_equal(&dictionary->sha256, &extent->sha256)) {
        *dictionary = *extent;
        bucket->bad_resource = false;
    }
    return ok || error_wrap(err, "resource %s", name);
}

const struct gca_declared_resource *gca_find_declared(const struct gca_manifest *manifest,
                                                      size_t position, const char *name)
{
    for (size_t i = 0; i < manifest->declared.len; i++) {
        const struct gca_declared_resource *declared = &manifest->declared.items[i];

        if (declared->number == manifest->buckets.items[position].number &&
            strcmp(manifest->texts.data + declared->name, name) == 0)
            return declared;
    }
    return NULL;
}

void gca_guess_resources(struct gca_manifest *manifest, size_t position, const struct file *file,
                         const struct gca_extent *first, const struct gca_extent *last)
{
    const struct gca_declared_resource *declared =
        gca_find_declared(manifest, position, GCA_ZSTD_SPARE);
    struct gca_extent *resources = manifest->buckets.items[position].resources;
    struct gca_extent spare = { .offset = last->offset + last->length, .length = first->offset };
    struct range_reader gap = range_reader(file, 0, first->offset);
    struct buf bytes = { 0 };
    struct error ignored;

    if (declared)
        spare.sha256 = declared->sha256;
    if (declared && gca_check_extent(file, &spare, &ignored)) {
        resources[GCA_RESOURCE_ZSTD] = spare;
    } else if (reader_slurp(&gap.reader, GCA_TABLE_MAX, &bytes, &ignored) && bytes.len > 0) {
        const char *templates = memmem(bytes.data, bytes.len, "TPLD\1", 5);
        size_t split = templates ? (size_t)(templates - bytes.data) : bytes.len;

        if (slice_starts(buf_slice(&bytes), SLICE("\x37\xa4\x30\xec"))) {
            resources[GCA_RESOURCE_ZSTD].length = bytes.len;
        } else {
            resources[GCA_RESOURCE_NUMBERS].length = split;
            resources[GCA_RESOURCE_TEMPLATES].offset = split;
            resources[GCA_RESOURCE_TEMPLATES].length = bytes.len - split;
        }
    }
    buf_free(&bytes);
}
