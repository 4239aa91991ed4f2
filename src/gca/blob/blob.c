#include "blob.h"

bool gca_blob_open(struct gca_blob *blob, const struct file *file, const struct gca_extent *extent,
                   struct error *err)
{
    struct range_reader head =
        range_reader(file, extent->offset, MIN(extent->length, STREAM_CHUNK));

    blob->file = file;
    blob->extent = *extent;
    blob->sums = tap_writer(NULL, extent->sha256.known ? &blob->hasher : NULL);
    if (extent->sha256.known)
        hasher_start(&blob->hasher, HASH_BIT(HASH_SHA256));
    buf_clear(&blob->head);
    return reader_slurp(&head.reader, STREAM_CHUNK, &blob->head, err) &&
           blob->sums.writer.write(&blob->sums.writer, buf_slice(&blob->head), err);
}

static bool blob_read(struct reader *self, void *into, size_t cap, size_t *got, struct error *err)
{
    struct gca_blob_reader *part = (struct gca_blob_reader *)self;
    struct gca_blob *blob = part->blob;
    uint64_t offset = part->offset;

    cap = (size_t)MIN(cap, part->left);
    if (offset < blob->head.len) {
        *got = MIN(cap, blob->head.len - (size_t)offset);
        memcpy(into, blob->head.data + offset, *got);
    } else {
        struct range_reader range = range_reader(blob->file, blob->extent.offset + offset, cap);

        if (!reader_fill(&range.reader, into, cap, got, err))
            return false;
    }
    part->offset += *got;
    part->left -= *got;

    uint64_t summed = blob->sums.count;
    if (offset > summed || part->offset <= summed)
        return true;
    return blob->sums.writer.write(
        &blob->sums.writer, slice_from(slice_of(into, *got), (size_t)(summed - offset)), err);
}

struct gca_blob_reader gca_blob_reader(struct gca_blob *blob, uint64_t offset, uint64_t length)
{
    return (struct gca_blob_reader){ { blob_read }, blob, offset, length };
}

bool gca_blob_check(struct gca_blob *blob, struct error *err)
{
    const struct gca_extent *extent = &blob->extent;
    struct gca_blob_reader rest =
        gca_blob_reader(blob, blob->sums.count, extent->length - blob->sums.count);
    struct digest expected = sha256_unpack(&extent->sha256);
    struct digest found;

    if (!reader_copy(&rest.reader, NULL, err))
        return false;
    if (extent->sha256.known &&
        !(hasher_finish(&blob->hasher, HASH_SHA256, &found, err) &&
          digest_expect(&expected, &found, &FAULT_GCA_BLOB_HASH,
                        "the stored bytes do not match their SHA-256", err)))
        return false;
    if (!extent->has_crc || extent->crc == blob->sums.crc)
        return true;
    error_set(err, &FAULT_GCA_BLOB_HASH, "the stored bytes do not match their CRC-32");
    return error_numbers(err, extent->crc, blob->sums.crc);
}

void gca_blob_free(struct gca_blob *blob)
{
    buf_free(&blob->head);
    hasher_free(&blob->hasher);
}
