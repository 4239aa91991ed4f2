#include "writer.h"

#include <stdlib.h>

/* Where some content is; a gca_stored without what later files do not need. */
struct gca_place {
    uint64_t offset, length;
    unsigned bucket;
    struct sha256 blob;
};

static unsigned current_bucket(const struct gca_store *store)
{
    return (unsigned)store->totals.buckets;
}

static bool has_blobs(const struct gca_store *store)
{
    return store->bucket.entries > (store->dictionary.len > 0);
}

static bool close_bucket(struct gca_store *store, struct error *err)
{
    struct gca_bucket_writer *bucket = &store->bucket;

    if (!bucket->file.is_open)
        return true;
    if (!has_blobs(store)) {
        file_close(&bucket->file);
        return dir_remove(store->dir, gca_name_bucket(current_bucket(store)).text, err);
    }
    if (!gca_bucket_finish(bucket, err) ||
        (store->dictionary.len > 0 &&
         !gca_manifest_put_summary(&store->manifest, current_bucket(store),
                                   &store->dictionary_extent.sha256, err)))
        return false;
    store->totals.buckets++;
    store->bucket_bytes += bucket->size;
    return true;
}

/* Makes sure that the right bucket for the next blob is open. */
static bool prepare_bucket(struct gca_store *store, struct error *err)
{
    struct gca_bucket_writer *bucket = &store->bucket;
    uint64_t next = current_bucket(store) + 1;

    if (bucket->file.is_open &&
        (next == store->buckets || store->weight < next * (store->total / store->buckets) ||
         !has_blobs(store)))
        return true;
    if (!close_bucket(store, err) ||
        !gca_bucket_open(bucket, store->dir, gca_name_bucket(current_bucket(store)).text, err))
        return false;
    return store->dictionary.len == 0 ||
           (gca_encode_sums(&store->encoder, store->dictionary, &store->dictionary_extent, err) &&
            bucket->blobs.writer.write(&bucket->blobs.writer, store->dictionary, err) &&
            gca_bucket_enter(bucket, GCA_ZSTD_DICTIONARY, true, &store->dictionary_extent, err));
}

static struct slice key_of(const struct gca_incoming *file)
{
    return slice_of(file->stored.content.bytes, sizeof file->stored.content.bytes);
}

/* Points the file at the blob of an earlier one with the same content, if there is one. */
static bool share_blob(struct gca_store *store, struct gca_incoming *file)
{
    const uint64_t *known = map_find(&store->contents, key_of(file));

    if (!known)
        return false;

    const struct gca_place *place = &store->places.items[*known];
    file->stored.bucket = place->bucket;
    file->stored.extent = (struct gca_extent){ .offset = place->offset,
                                               .length = place->length,
                                               .sha256 = place->blob };
    store->duplicates++;
    return true;
}

static bool keep_blob(struct gca_store *store, struct gca_incoming *file, struct error *err)
{
    struct gca_stored *stored = &file->stored;
    uint64_t *known = map_insert(&store->contents, key_of(file), NULL, err);
    struct gca_place *place = known ? array_push(&store->places, err) : NULL;

    if (!place || !gca_bucket_enter(&store->bucket, file->path, false, &stored->extent, err))
        return false;
    stored->bucket = current_bucket(store);
    *known = store->places.len - 1;
    *place = (struct gca_place){ stored->extent.offset, stored->extent.length, stored->bucket,
                                 stored->extent.sha256 };
    return true;
}

static bool record(struct gca_store *store, const struct gca_incoming *file, struct error *err)
{
    store->weight += gca_weight(file->size);
    store->totals.files++;
    store->totals.bytes += file->size;
    return gca_manifest_put_file(&store->manifest, file->path, file->size, &file->attributes,
                                 &file->stored, err);
}

bool gca_store_small(struct gca_store *store, struct gca_incoming *file, struct slice blob,
                     struct error *err)
{
    struct writer *out = &store->bucket.blobs.writer;

    return (share_blob(store, file) || (prepare_bucket(store, err) && out->write(out, blob, err) &&
                                        keep_blob(store, file, err))) &&
           record(store, file, err);
}

bool gca_store_large(struct gca_store *store, struct gca_incoming *file,
                     const struct source *source, struct error *err)
{
    struct error later;

    if (!prepare_bucket(store, err))
        return false;
    if (!gca_encode_large(&store->encoder, source, &store->bucket, store->second_thread,
                          &file->stored, err)) {
        if (!gca_bucket_rewind(&store->bucket, &later))
            *err = later;
        return false;
    }
    return (share_blob(store, file) ? gca_bucket_rewind(&store->bucket, err)
                                    : keep_blob(store, file, err)) &&
           record(store, file, err);
}

bool gca_store_finish(struct gca_store *store, struct error *err)
{
    return close_bucket(store, err) && gca_manifest_finish(&store->manifest, err);
}

void gca_store_free(struct gca_store *store)
{
    gca_encoder_free(&store->encoder);
    gca_manifest_writer_free(&store->manifest);
    gca_bucket_writer_free(&store->bucket);
    map_free(&store->contents);
    free(store->places.items);
}
