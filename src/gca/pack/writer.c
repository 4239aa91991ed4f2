#include "writer.h"

#include <stdlib.h>

/* Where some content is; a gca_stored without what later files do not need. */
struct gca_blob_location {
    uint64_t offset, length;
    unsigned bucket;
    struct sha256 blob;
};

static unsigned current_bucket(const struct gca_writer *writer)
{
    return (unsigned)writer->totals.buckets;
}

static bool has_blobs(const struct gca_writer *writer)
{
    return writer->bucket.entries > (writer->dictionary.len > 0);
}

static bool close_bucket(struct gca_writer *writer, struct error *err)
{
    struct gca_bucket_writer *bucket = &writer->bucket;

    if (!bucket->file.is_open)
        return true;
    if (!has_blobs(writer)) {
        file_close(&bucket->file);
        return dir_remove(writer->dir, gca_name_bucket(current_bucket(writer)).text, err);
    }
    if (!gca_bucket_finish(bucket, err))
        return false;
    if (writer->dictionary.len > 0 &&
        !gca_manifest_put_summary(&writer->manifest, current_bucket(writer),
                                  &writer->dictionary_extent.sha256, err))
        return false;
    writer->totals.buckets++;
    writer->bucket_bytes += bucket->size;
    return true;
}

/* Makes sure that the right bucket for the next blob is open. */
static bool prepare_bucket(struct gca_writer *writer, struct error *err)
{
    struct gca_bucket_writer *bucket = &writer->bucket;
    uint64_t next = current_bucket(writer) + 1;

    if (bucket->file.is_open &&
        (next == writer->buckets ||
         writer->weight_so_far < next * (writer->total_weight / writer->buckets) ||
         !has_blobs(writer)))
        return true;
    if (!close_bucket(writer, err) ||
        !gca_bucket_open(bucket, writer->dir, gca_name_bucket(current_bucket(writer)).text, err))
        return false;
    if (writer->dictionary.len == 0)
        return true;
    if (!gca_checksum_blob(&writer->encoder, writer->dictionary, &writer->dictionary_extent, err))
        return false;
    return bucket->blobs.writer.write(&bucket->blobs.writer, writer->dictionary, err) &&
           gca_bucket_add_entry(bucket, GCA_ZSTD_DICTIONARY, true, &writer->dictionary_extent, err);
}

static struct slice key_of(const struct gca_new_file *file)
{
    return slice_of(file->stored.content.bytes, sizeof file->stored.content.bytes);
}

/* Points the file at the blob of an earlier one with the same content, if there is one. */
static bool share_blob(struct gca_writer *writer, struct gca_new_file *file)
{
    const uint64_t *known = map_find(&writer->contents, key_of(file));

    if (!known)
        return false;

    const struct gca_blob_location *location = &writer->locations.items[*known];
    file->stored.bucket = location->bucket;
    file->stored.extent = (struct gca_extent){ .offset = location->offset,
                                               .length = location->length,
                                               .sha256 = location->blob };
    writer->duplicates++;
    return true;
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

static bool add_record(struct gca_writer *writer, const struct gca_new_file *file,
                       struct error *err)
{
    writer->weight_so_far += gca_bucket_weight(file->size);
    writer->totals.files++;
    writer->totals.bytes += file->size;
    return gca_manifest_put_file(&writer->manifest, file->path, file->size, &file->attributes,
                                 &file->stored, err);
}

bool gca_write_small(struct gca_writer *writer, struct gca_new_file *file, struct slice blob,
                     struct error *err)
{
    struct writer *out = &writer->bucket.blobs.writer;

    if (share_blob(writer, file))
        return add_record(writer, file, err);
    if (!prepare_bucket(writer, err) || !out->write(out, blob, err))
        return false;
    return index_blob(writer, file, err) && add_record(writer, file, err);
}

bool gca_write_large(struct gca_writer *writer, struct gca_new_file *file,
                     const struct source *source, struct error *err)
{
    struct error later;

    if (!prepare_bucket(writer, err))
        return false;
    if (!gca_encode_large(&writer->encoder, source, &writer->bucket, writer->second_thread,
                          &file->stored, err)) {
        if (!gca_bucket_rewind(&writer->bucket, &later))
            *err = later;
        return false;
    }
    if (share_blob(writer, file))
        return gca_bucket_rewind(&writer->bucket, err) && add_record(writer, file, err);
    return index_blob(writer, file, err) && add_record(writer, file, err);
}

bool gca_writer_finish(struct gca_writer *writer, struct error *err)
{
    return close_bucket(writer, err) && gca_manifest_finish(&writer->manifest, err);
}

void gca_writer_free(struct gca_writer *writer)
{
    gca_encoder_free(&writer->encoder);
    gca_manifest_writer_free(&writer->manifest);
    gca_bucket_writer_free(&writer->bucket);
    map_free(&writer->contents);
    free(writer->locations.items);
}
