#include "damage.h"

#include "../read/all_files.h"
#include "../read/resources.h"
#include "archivist/gca/read/read.h"

bool gca_find_damage(const struct repair *repair, struct gca_pack *pack, uint64_t *faults,
                     struct error *err)
{
    struct reporter silent = reporter_silent();
    struct gca_totals totals = { 0 };
    bool ok = gca_check_indexes(pack, true, &silent, err) &&
              gca_read_all_files(pack, NULL, repair->options->jobs, &silent, &totals, err);

    *faults = silent.errors;
    return ok;
}

bool gca_record_is_refuted(const struct gca_manifest *manifest, const struct gca_record *record)
{
    struct file file = { 0 };
    struct error ignored;
    uint64_t size;

    if (!record->other_content || !record->extent.sha256.known)
        return false;
    if (record->storage == GCA_IN_BUCKET) {
        const struct gca_bucket *bucket = &manifest->buckets.items[record->bucket];

        if (bucket->bad_resource || (bucket->index_lost && manifest->declared.len > 0))
            return false;
    }

    bool intact = gca_open_pack_file(&file, &manifest->dir, gca_record_stored_in(manifest, record),
                                     &size, &ignored) &&
                  gca_check_extent(&file, &record->extent, &ignored);
    file_close(&file);
    return intact;
}

bool gca_blob_starts_at(const struct file *file, uint64_t offset)
{
    char start[4];
    struct error ignored;

    return file_read_at(file, offset, start, sizeof start, &ignored) &&
           gca_has_magic(slice_of(start, sizeof start));
}

static bool states_same_blob(const struct gca_manifest *known, const struct gca_manifest *manifest,
                             const struct gca_record *record)
{
    const struct gca_record *own =
        known ? gca_manifest_find(known, gca_record_path(manifest, record)) : NULL;

    return own && gca_hashes_equal(&own->extent.sha256, &record->extent.sha256);
}

bool gca_bucket_bears_out(const struct gca_manifest *manifest, size_t position,
                          const struct gca_manifest *known, uint64_t *evidence)
{
    struct file file = { 0 };
    struct error why;
    uint64_t size;
    uint64_t end = 0;
    bool agrees = true;

    if (!gca_open_pack_file(&file, &manifest->dir, gca_bucket_name(manifest, position), &size,
                            &why))
        return error_is_damage(&why);
    for (size_t i = 0; agrees && i < manifest->records.len; i++) {
        const struct gca_record *record = &manifest->records.items[i];
        const struct gca_extent *extent = &record->extent;

        if (record->storage != GCA_IN_BUCKET || record->bucket != position)
            continue;
        end = MAX(end, extent->offset + extent->length);
        if (extent->length > size || extent->offset > size - extent->length)
            continue;
        if (extent->sha256.known && gca_check_extent(&file, extent, &why))
            ++*evidence;
        else
            agrees = states_same_blob(known, manifest, record);
    }
    agrees = agrees && !gca_blob_starts_at(&file, end);
    file_close(&file);
    return agrees;
}
