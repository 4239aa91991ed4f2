#include "reuse.h"

#include <stdlib.h>

#include "../format/index.h"
#include "../read/resources.h"

enum blob_state {
    UNCHECKED,
    INTACT,
    DAMAGED,
};

struct gca_old_blob {
    const struct gca_record *record; /* NULL if only an index has it */
    struct gca_extent extent;
    unsigned bucket;
    enum blob_state state;
};

struct lister {
    struct gca_reuse *reuse;
    unsigned bucket;
};

bool gca_is_reusable(const struct gca_manifest *manifest, const struct gca_record *record)
{
    return record->storage == GCA_IN_BUCKET && !record->faulty && record->content.has_size &&
           record->content.sha256.known && !manifest->buckets.items[record->bucket].bad_resource;
}

struct gca_stored gca_stored_of(const struct gca_manifest *manifest,
                                const struct gca_record *record)
{
    return (struct gca_stored){ .extent = record->extent,
                                .content = record->content.sha256,
                                .bucket = (unsigned)manifest->buckets.items[record->bucket].number,
                                .archive = gca_record_stored_in(manifest, record) };
}

/* Of several with one key, that in the latest bucket stands: it may have replaced a rotten one. */
static bool enter(struct gca_reuse *r, struct map *map, const struct sha256 *key,
                  struct gca_old_blob blob, struct error *err)
{
    bool is_new;
    uint64_t *position = map_insert(map, gca_hash_key(key), &is_new, err);

    if (!position || (is_new && !array_push(&r->blobs, err)))
        return false;
    if (is_new)
        *position = r->blobs.len - 1;
    if (is_new || blob.bucket > r->blobs.items[*position].bucket)
        r->blobs.items[*position] = blob;
    return true;
}

static bool list_entry(void *context, const struct gca_entry *entry, struct error *err)
{
    struct lister *l = context;
    const struct gca_old_blob blob = { .extent = entry->extent, .bucket = l->bucket };

    if (entry->resource || !entry->fits || !entry->extent.sha256.known)
        return true;
    return enter(l->reuse, &l->reuse->by_blob, &entry->extent.sha256, blob, err);
}

static bool list_bucket(void *context, const char *name, struct error *err)
{
    struct lister l = { .reuse = context };
    struct file file = { 0 };
    struct slice digits;
    uint64_t number;
    uint64_t size;

    if (!gca_read_bucket_name(name, &digits, &number) ||
        strcmp(gca_name_bucket((unsigned)number).text, name) != 0)
        return true;
    l.bucket = (unsigned)number;

    bool ok = gca_open_pack_file(&file, &l.reuse->pack->manifest.dir, name, &size, err) &&
              gca_index_read(&file, size, list_entry, &l, &(struct gca_trailer){ 0 }, err);
    file_close(&file);
    return ok || error_is_damage(err) || err->fault == &FAULT_IO;
}

/* To read the indexes takes as long as the pack is large. To read every manifest would take longer
 * with each snapshot. */
static bool list_blobs(struct gca_reuse *r, struct error *err)
{
    const struct gca_manifest *manifest = &r->pack->manifest;

    r->is_listed = true;
    r->reader.manifest = manifest;
    for (size_t i = 0; i < manifest->records.len; i++) {
        const struct gca_record *record = &manifest->records.items[i];

        if (!gca_is_reusable(manifest, record))
            continue;

        const struct gca_old_blob blob = { record, record->extent,
                                           gca_stored_of(manifest, record).bucket, UNCHECKED };
        if (!enter(r, &r->by_content, &record->content.sha256, blob, err))
            return false;
    }
    return manifest->history.earlier.len == 0 || dir_each(&manifest->dir, list_bucket, r, err);
}

static bool check(struct gca_reuse *r, const struct gca_old_blob *blob, const char *bucket,
                  struct error *err)
{
    struct file file = { 0 };
    uint64_t size;

    if (blob->record)
        return gca_check_stored(&r->reader, blob->record, err);

    bool ok = gca_open_pack_file(&file, &r->pack->manifest.dir, bucket, &size, err) &&
              gca_check_extent(&file, &blob->extent, err);
    file_close(&file);
    return ok;
}

static bool try_blob(struct gca_reuse *r, struct gca_old_blob *blob, const char *path,
                     struct gca_stored *stored, bool *found, struct error *err)
{
    const struct gca_manifest *manifest = &r->pack->manifest;
    const struct gca_bucket_name usual = gca_name_bucket(blob->bucket);
    const char *archive = blob->record ? gca_record_stored_in(manifest, blob->record) : NULL;
    const char *bucket = archive ? archive : usual.text;

    if (blob->state == UNCHECKED)
        blob->state = check(r, blob, bucket, err) ? INTACT : DAMAGED;
    else if (blob->state == DAMAGED)
        return true;
    if (blob->state == DAMAGED) {
        if (!error_is_damage(err) && err->fault != &FAULT_IO)
            return false;
        error_hint(err, "the file is stored anew. 'archivist repair' mends the earlier snapshots.");
        if (blob->record)
            report_error(r->reporter, NULL, err);
        return true;
    }
    if (!gca_may_share(&r->lookups, &manifest->dir, bucket, path, blob->extent.offset, found, err))
        return false;
    if (*found)
        *stored = (struct gca_stored){ blob->extent, stored->content, blob->bucket, archive };
    return true;
}

bool gca_reuse_blob(struct gca_reuse *r, const char *path, struct gca_stored *stored, bool *found,
                    struct error *err)
{
    *found = false;
    if (!r->is_listed && !list_blobs(r, err))
        return false;

    const uint64_t *position = map_find(&r->by_content, gca_hash_key(&stored->content));
    if (!position)
        position = map_find(&r->by_blob, gca_hash_key(&stored->extent.sha256));
    return !position || try_blob(r, &r->blobs.items[*position], path, stored, found, err);
}

void gca_reuse_free(struct gca_reuse *r)
{
    map_free(&r->by_content);
    map_free(&r->by_blob);
    free(r->blobs.items);
    gca_lookups_free(&r->lookups);
    gca_file_reader_free(&r->reader);
    *r = (struct gca_reuse){ 0 };
}
