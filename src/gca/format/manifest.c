#include "manifest.h"

#include <stdlib.h>
#include <unistd.h>

static struct slice with_nul(const char *text)
{
    return slice_of(text, strlen(text) + 1);
}

struct gca_record *gca_manifest_add(struct gca_manifest *manifest, const struct gca_record *record,
                                    const char *path, struct error *err)
{
    struct slice xattrs = record->attributes.xattrs;
    bool is_new;

    if (!xattr_pool_keep(&manifest->xattrs, &xattrs, err))
        return NULL;

    uint64_t *first = map_insert(&manifest->paths, with_nul(path), &is_new, err);
    struct gca_record *added = first ? array_push(&manifest->records, err) : NULL;

    if (!added)
        return NULL;
    if (is_new)
        *first = manifest->records.len - 1;
    *added = *record;
    added->attributes.xattrs = xattrs;
    added->repeat = !is_new;
    added->path =
        is_new ? (uint32_t)map_count(&manifest->paths) - 1 : manifest->records.items[*first].path;
    return added;
}

bool gca_manifest_adopt(struct gca_manifest *manifest, const struct gca_manifest *from,
                        const struct gca_record *record, const char *path, struct error *err)
{
    struct gca_record new = *record;

    if (record->storage == GCA_IN_BUCKET) {
        if (!gca_manifest_add_bucket(manifest, gca_bucket_name(from, record->bucket),
                                     from->buckets.items[record->bucket].number, &new.bucket, err))
            return false;
    } else if (!gca_manifest_keep_text(manifest, gca_record_text(from, record), &new.text, err)) {
        return false;
    }
    return gca_manifest_add(manifest, &new, path, err);
}

bool gca_manifest_declare(struct gca_manifest *manifest, const struct gca_manifest *from,
                          const struct gca_declared_resource *declared, struct error *err)
{
    struct gca_declared_resource *slot = array_push(&manifest->declared, err);

    if (!slot)
        return false;
    *slot = *declared;
    return gca_manifest_keep_text(manifest, from->texts.data + declared->name, &slot->name, err);
}

struct gca_snapshot gca_manifest_snapshot(const struct gca_manifest *manifest)
{
    struct gca_snapshot own = manifest->history.own;

    if (own.number == 0)
        own = (struct gca_snapshot){ .number = 1, .time.seconds = manifest->info.st_mtim.tv_sec };
    own.files = own.bytes = 0;
    for (size_t i = 0; i < manifest->records.len; i++) {
        const struct gca_record *record = &manifest->records.items[i];

        if (record->kind == GCA_FILE && !record->repeat && record->snapshot == 0) {
            own.files++;
            own.bytes += record->content.size;
        }
    }
    return own;
}

bool gca_is_replaced(const struct gca_manifest *manifest)
{
    const struct stat *then = &manifest->info;
    struct stat now;

    if (then->st_mode == 0 || fstatat(manifest->dir.fd, GCA_MANIFEST_NAME, &now, 0) != 0)
        return false;
    return now.st_ino != then->st_ino || now.st_mtim.tv_sec != then->st_mtim.tv_sec ||
           now.st_mtim.tv_nsec != then->st_mtim.tv_nsec;
}

/* In this order: a writer replaces the manifest before it removes its journal. */
bool gca_has_writer(const struct gca_manifest *manifest)
{
    return faccessat(manifest->dir.fd, GCA_JOURNAL_NAME, F_OK, 0) == 0 || gca_is_replaced(manifest);
}

bool gca_manifest_keep_text(struct gca_manifest *manifest, const char *text, size_t *at,
                            struct error *err)
{
    *at = manifest->texts.len;
    buf_add(&manifest->texts, with_nul(text));
    return buf_check(&manifest->texts, err);
}

bool gca_manifest_add_bucket(struct gca_manifest *manifest, const char *name, uint64_t number,
                             uint32_t *position, struct error *err)
{
    bool is_new;
    uint64_t *known = map_insert(&manifest->bucket_names, with_nul(name), &is_new, err);

    if (known && is_new) {
        struct gca_bucket *bucket = array_push(&manifest->buckets, err);

        if (!bucket)
            return false;
        bucket->number = number;
        *known = manifest->buckets.len - 1;
    }
    if (known)
        *position = (uint32_t)*known;
    return known != NULL;
}

bool gca_has_buckets_of(const struct gca_manifest *manifest, const struct gca_manifest *other)
{
    for (size_t i = 0; i < other->buckets.len; i++) {
        if (!map_find(&manifest->bucket_names, map_key(&other->bucket_names, i)))
            return false;
    }
    return true;
}

struct gca_record *gca_manifest_find(const struct gca_manifest *manifest, const char *path)
{
    const uint64_t *first = map_find(&manifest->paths, with_nul(path));

    return first ? &manifest->records.items[*first] : NULL;
}

bool gca_manifest_parents(const struct gca_manifest *manifest, struct map *parents,
                          struct error *err)
{
    for (size_t i = 0; i < manifest->records.len; i++) {
        struct slice path = slice_str(gca_record_path(manifest, &manifest->records.items[i]));

        for (bool is_new = manifest->records.items[i].snapshot == 0; is_new;) {
            path = path_dir_part(path);
            if (!map_insert(parents, path, &is_new, err))
                return false;
        }
    }
    return true;
}

const char *gca_record_stored_in(const struct gca_manifest *manifest,
                                 const struct gca_record *record)
{
    if (record->storage == GCA_IN_BUCKET)
        return gca_bucket_name(manifest, record->bucket);
    return record->storage == GCA_LOOSE ? gca_record_text(manifest, record) : NULL;
}

struct slice gca_loose_blob_path(const struct gca_manifest *manifest,
                                 const struct gca_record *record)
{
    struct slice name = slice_str(gca_record_text(manifest, record));
    struct slice ending = SLICE(".gcc6");

    return slice_of(name.data, slice_ends(name, ending) ? name.len - ending.len : 0);
}

bool gca_names_are_one_apart(struct slice a, struct slice b)
{
    size_t differences = 0;

    for (size_t i = 0; a.len == b.len && i < a.len; i++)
        differences += a.data[i] != b.data[i];
    return differences == 1;
}

bool gca_content_is_empty(const struct gca_content *content)
{
    static const char hash_of_nothing[] =
        "\xe3\xb0\xc4\x42\x98\xfc\x1c\x14\x9a\xfb\xf4\xc8\x99\x6f\xb9\x24"
        "\x27\xae\x41\xe4\x64\x9b\x93\x4c\xa4\x95\x99\x1b\x78\x52\xb8\x55";

    return content->size == 0 && content->sha256.known &&
           memcmp(content->sha256.bytes, hash_of_nothing, sizeof content->sha256.bytes) == 0;
}

bool gca_open_pack_file(struct file *file, const struct dir *dir, const char *name, uint64_t *size,
                        struct error *err)
{
    struct stat info;

    if (file_open_regular(file, dir, name, &info, err)) {
        *size = (uint64_t)info.st_size;
        return true;
    }
    if (err->fault == &FAULT_MISSING)
        err->fault = &FAULT_GCA_MISSING_FILE;
    return false;
}

bool gca_open_stored(struct file *file, const struct gca_manifest *manifest, const char *name,
                     uint64_t *size, struct error *err)
{
    if (gca_open_pack_file(file, &manifest->dir, name, size, err))
        return true;
    if (err->fault != &FAULT_GCA_MISSING_FILE || !gca_is_replaced(manifest))
        return false;
    error_set(err, &FAULT_GCA_REPLACED, "the pack was pruned or repaired while it was being read");
    error_hint(err, "run the command again.");
    return error_at(err, manifest->dir.path.text);
}

void gca_manifest_free_records(struct gca_manifest *manifest)
{
    free(manifest->records.items);
    memset(&manifest->records, 0, sizeof manifest->records);
    map_free(&manifest->paths);
}

void gca_manifest_free(struct gca_manifest *manifest)
{
    gca_manifest_free_records(manifest);
    free(manifest->history.earlier.items);
    buf_free(&manifest->spare_text);
    dir_close(&manifest->dir);
    free(manifest->buckets.items);
    free(manifest->declared.items);
    map_free(&manifest->numbers);
    buf_free(&manifest->not_packed);
    map_free(&manifest->bucket_names);
    buf_free(&manifest->texts);
    xattr_pool_free(&manifest->xattrs);
}
