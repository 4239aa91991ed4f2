#include "writer.h"

#include <fcntl.h>
#include <stdlib.h>

/* Where some content is; a gca_stored without what later files do not need. */
struct gca_blob_location {
    uint64_t offset, length;
    unsigned bucket;
    struct sha256 blob;
};

static unsigned current_bucket(const struct gca_writer *writer)
{
    return writer->first_bucket + (unsigned)writer->totals.buckets;
}

static bool has_blobs(const struct gca_writer *writer)
{
    return writer->bucket.entries > (writer->dictionary.len > 0);
}

/* Does nothing if there is none. */
static bool add_dictionary(struct gca_writer *writer, const char *name, struct error *err)
{
    struct gca_bucket_writer *bucket = &writer->bucket;

    if (writer->dictionary.len == 0)
        return true;
    if (!gca_checksum_blob(&writer->encoder, writer->dictionary, &writer->dictionary_extent, err))
        return false;
    return bucket->blobs.writer.write(&bucket->blobs.writer, writer->dictionary, err) &&
           gca_bucket_add_entry(bucket, name, true, &writer->dictionary_extent, err);
}

static bool close_bucket(struct gca_writer *writer, bool is_last, struct error *err)
{
    struct gca_bucket_writer *bucket = &writer->bucket;
    const struct gca_bucket_end end = { .sealed = true,
                                        .lists_unindexed = !writer->reuse,
                                        .is_last = is_last && !writer->reuse,
                                        .records = writer->manifest.records };
    const struct gca_named_hash resources[] = {
        { GCA_ZSTD_DICTIONARY, writer->dictionary_extent.sha256 },
        { GCA_ZSTD_SPARE, writer->dictionary_extent.sha256 },
    };

    if (!bucket->file.is_open)
        return true;
    if (!has_blobs(writer)) {
        file_close(&bucket->file);
        return dir_remove(writer->dir, gca_name_bucket(current_bucket(writer)).text, err);
    }
    if (!add_dictionary(writer, GCA_ZSTD_SPARE, err) || !gca_bucket_finish(bucket, end, err))
        return false;
    if (writer->dictionary.len > 0 &&
        !gca_manifest_put_summary(&writer->manifest, current_bucket(writer), resources,
                                  COUNT_OF(resources), err))
        return false;
    writer->totals.buckets++;
    writer->bucket_bytes += bucket->size;
    return true;
}

/* Makes sure that the right bucket for the next blob is open. */
static bool prepare_bucket(struct gca_writer *writer, struct error *err)
{
    struct gca_bucket_writer *bucket = &writer->bucket;
    uint64_t next = writer->totals.buckets + 1;

    if (bucket->file.is_open &&
        (next == writer->buckets ||
         writer->weight_so_far < next * (writer->total_weight / writer->buckets) ||
         !has_blobs(writer)))
        return true;
    if (!close_bucket(writer, false, err) ||
        !gca_bucket_open(bucket, writer->dir, gca_name_bucket(current_bucket(writer)).text, err))
        return false;
    return add_dictionary(writer, GCA_ZSTD_DICTIONARY, err);
}

static struct slice key_of(const struct gca_new_file *file)
{
    return gca_hash_key(&file->stored.content);
}

/* Points the file at the blob of an earlier one with the same content, if there is one. */
static bool share_new_blob(struct gca_writer *writer, struct gca_new_file *file, bool *shared,
                           struct error *err)
{
    const uint64_t *known = map_find(&writer->contents, key_of(file));

    *shared = known != NULL;
    if (!known)
        return true;

    const struct gca_blob_location *location = &writer->locations.items[*known];
    const struct gca_extent extent = { .offset = location->offset,
                                       .length = location->length,
                                       .sha256 = location->blob };
    bool ok =
        location->bucket == current_bucket(writer)
            ? gca_bucket_note_sharer(&writer->bucket, file->path, &extent, err)
            : gca_may_share(&writer->lookups, writer->dir, gca_name_bucket(location->bucket).text,
                            file->path, extent.offset, shared, err);
    if (!ok || !*shared)
        return ok;
    file->stored.bucket = location->bucket;
    file->stored.extent = extent;
    gca_bucket_note_name(&writer->bucket, file->path, &location->blob, NULL);
    writer->duplicates++;
    return true;
}

/* The same, or at one that the pack has already. */
static bool share_blob(struct gca_writer *writer, struct gca_new_file *file, bool *shared,
                       struct error *err)
{
    if (!share_new_blob(writer, file, shared, err))
        return false;
    return *shared || !writer->reuse ||
           gca_reuse_blob(writer->reuse, file->path, &file->stored, shared, err);
}

static bool index_blob(struct gca_writer *writer, struct gca_new_file *file, struct error *err)
{
    struct gca_stored *stored = &file->stored;
    uint64_t *known = map_insert(&writer->contents, key_of(file), NULL, err);
    struct gca_blob_location *location = known ? array_push(&writer->locations, err) : NULL;

    if (!location ||
        !gca_bucket_add_entry(&writer->bucket, file->path, false, &stored->extent, err))
        return false;
    stored->bucket = current_bucket(writer);
    *known = writer->locations.len - 1;
    *location = (struct gca_blob_location){ stored->extent.offset, stored->extent.length,
                                            stored->bucket, stored->extent.sha256 };
    return true;
}

bool gca_write_stored(struct gca_writer *writer, const struct gca_new_file *file, struct error *err)
{
    uint64_t bucket = file->stored.bucket;

    if (bucket < writer->first_bucket &&
        !map_insert(&writer->old_buckets, slice_of(&bucket, sizeof bucket), NULL, err))
        return false;
    writer->totals.files++;
    writer->totals.bytes += file->size;
    return gca_manifest_put_file(&writer->manifest, file->path, file->size, &file->attributes,
                                 &file->stored, err);
}

static bool add_record(struct gca_writer *writer, const struct gca_new_file *file,
                       struct error *err)
{
    writer->weight_so_far += gca_bucket_weight(file->size);
    return gca_write_stored(writer, file, err);
}

bool gca_writer_begin(struct gca_writer *writer, const struct attributes *root, struct error *err)
{
    bool had_dictionary = writer->reuse && writer->reuse->pack->manifest.header.has_dictionary;
    const struct gca_header header = { .root = *root,
                                       .has_dictionary =
                                           had_dictionary || writer->dictionary.len > 0,
                                       .names_in_indexes = true };

    if (writer->manifest_out)
        return gca_manifest_begin(&writer->manifest, writer->manifest_out, &header, err);
    return file_open(&writer->manifest_file, writer->dir, GCA_MANIFEST_NAME,
                     O_WRONLY | O_CREAT | O_EXCL, err) &&
           gca_manifest_begin(&writer->manifest, &writer->manifest_file.writer, &header, err);
}

bool gca_write_node(struct gca_writer *writer, const char *path, const char *target,
                    const struct attributes *attributes, struct error *err)
{
    writer->totals.symlinks += target != NULL;
    writer->totals.dirs += target == NULL;
    gca_bucket_note_name(&writer->bucket, path, NULL, target);
    return gca_manifest_put_node(&writer->manifest, path, target, attributes, err);
}

bool gca_write_small(struct gca_writer *writer, struct gca_new_file *file, struct slice blob,
                     struct error *err)
{
    struct writer *out = &writer->bucket.blobs.writer;
    bool shared;

    if (!share_blob(writer, file, &shared, err))
        return false;
    if (shared)
        return add_record(writer, file, err);
    if (!prepare_bucket(writer, err) || !out->write(out, blob, err))
        return false;
    return index_blob(writer, file, err) && add_record(writer, file, err);
}

bool gca_write_large(struct gca_writer *writer, struct gca_new_file *file,
                     const struct source *source, struct error *err)
{
    struct error later;
    bool shared;

    if (!prepare_bucket(writer, err))
        return false;
    if (!gca_encode_large(&writer->encoder, source, &writer->bucket, writer->second_thread,
                          &file->stored, err)) {
        if (!gca_bucket_rewind(&writer->bucket, &later))
            *err = later;
        return false;
    }
    if (!share_blob(writer, file, &shared, err))
        return false;
    if (shared)
        return gca_bucket_rewind(&writer->bucket, err) && add_record(writer, file, err);
    return index_blob(writer, file, err) && add_record(writer, file, err);
}

bool gca_writer_end_buckets(struct gca_writer *writer, struct error *err)
{
    return close_bucket(writer, true, err);
}

bool gca_writer_finish(struct gca_writer *writer, struct error *err)
{
    if (!gca_writer_end_buckets(writer, err) || !gca_manifest_finish(&writer->manifest, err))
        return false;
    return writer->manifest_out || file_sync(&writer->manifest_file, err);
}

void gca_writer_free(struct gca_writer *writer)
{
    gca_encoder_free(&writer->encoder);
    file_close(&writer->manifest_file);
    gca_manifest_writer_free(&writer->manifest);
    gca_bucket_writer_free(&writer->bucket);
    map_free(&writer->contents);
    map_free(&writer->old_buckets);
    gca_lookups_free(&writer->lookups);
    free(writer->locations.items);
}
