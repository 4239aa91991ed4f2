#include "encoder.h"

#include "../blob/container.h"

/* A large file is first tried in this many places, so that one that will not compress is written
 * only once. */
enum {
    PROBES = 32,
    PROBE_SIZE = 16 * 1024,
};

static bool finish_sha256(struct hasher *hasher, struct sha256 *out, struct error *err)
{
    struct digest digest;
    bool ok = hasher_finish(hasher, HASH_SHA256, &digest, err);

    *out = sha256_pack(&digest);
    return ok;
}

static struct tap_writer start_sums(struct gca_encoder *e, struct writer *out)
{
    hasher_start(&e->blob_hasher, HASH_BIT(HASH_SHA256));
    return tap_writer(out, &e->blob_hasher);
}

static bool finish_sums(const struct tap_writer *sums, struct gca_extent *extent, struct error *err)
{
    *extent = (struct gca_extent){ .length = sums->count, .crc = sums->crc, .has_crc = true };
    return finish_sha256(sums->hasher, &extent->sha256, err);
}

bool gca_checksum_blob(struct gca_encoder *e, struct slice bytes, struct gca_extent *extent,
                       struct error *err)
{
    struct tap_writer sums = start_sums(e, NULL);

    return sums.writer.write(&sums.writer, bytes, err) && finish_sums(&sums, extent, err);
}

bool gca_encode_small(struct gca_encoder *e, const struct source *source, struct buf *out,
                      struct gca_stored *stored, struct error *err)
{
    enum codec codec = e->compressor.codec;
    struct source_reader in = source_reader(source);
    size_t size = (size_t)source_size(source);
    size_t start = out->len;
    char *room = buf_reserve(&e->content, size + 1);

    if (!room)
        return error_no_memory(err);
    if (!reader_fill(&in.reader, room, size + 1, &size, err))
        return false;

    struct slice data = slice_of(room, size);
    hasher_start(&e->content_hasher, HASH_BIT(HASH_SHA256));
    hasher_update(&e->content_hasher, data);
    buf_clear(&e->packed);
    if (codec != CODEC_NONE && !compressor_frame(&e->compressor, data, &e->packed, err))
        return false;
    if (codec != CODEC_NONE && e->packed.len < size)
        data = buf_slice(&e->packed);
    else
        codec = CODEC_NONE;

    struct gca_blob_header header = gca_container_header(codec, size, data.len);
    buf_add(out, slice_of(header.bytes, header.len));
    buf_add(out, data);
    return buf_check(out, err) && finish_sha256(&e->content_hasher, &stored->content, err) &&
           gca_checksum_blob(e, slice_from(buf_slice(out), start), &stored->extent, err);
}

static bool probe(struct gca_encoder *e, const struct source *source, bool *compresses,
                  struct error *err)
{
    uint64_t stride = (source_size(source) - PROBE_SIZE) / (PROBES - 1);
    size_t total = (size_t)PROBES * PROBE_SIZE;
    char *room = buf_reserve(&e->content, total);

    if (!room)
        return error_no_memory(err);
    for (size_t i = 0; i < PROBES; i++) {
        struct source_reader in = source_reader(source);
        size_t got;

        in.range = range_reader(&source->file, i * stride, PROBE_SIZE);
        if (!reader_fill(&in.reader, room + i * PROBE_SIZE, PROBE_SIZE, &got, err))
            return false;
    }
    e->prober.codec = CODEC_ZSTD;
    e->prober.level = 1;
    buf_clear(&e->packed);
    bool ok = compressor_frame(&e->prober, slice_of(room, total), &e->packed, err);
    *compresses = e->packed.len < total - total / 100;
    return ok;
}

static bool copy_content(struct gca_encoder *e, const struct source *source, struct writer *out,
                         struct sha256 *hash, struct error *err)
{
    struct source_reader in = source_reader(source);
    struct tap_reader content = tap_reader(&in.reader, &e->content_hasher);

    hasher_start(&e->content_hasher, HASH_BIT(HASH_SHA256));
    return reader_copy(&content.reader, out, err) && finish_sha256(&e->content_hasher, hash, err);
}

static bool copy_large(struct gca_encoder *e, const struct source *source, struct file *bucket,
                       bool second_thread, struct gca_stored *stored, struct error *err)
{
    uint64_t size = source_size(source);
    struct gca_blob_header header = gca_container_header(CODEC_NONE, size, size);
    struct tap_writer sums = start_sums(e, &bucket->writer);
    struct writer *out = threaded_writer_start(&e->threaded, &sums.writer, second_thread);
    bool ok = out->write(out, slice_of(header.bytes, header.len), err) &&
              copy_content(e, source, out, &stored->content, err);

    return threaded_writer_finish(&e->threaded, ok, err) &&
           finish_sums(&sums, &stored->extent, err);
}

/* The header holds the compressed length, and the checksums cover the header. So that is filled in
 * last, and the blob is then read back, which finds it in the page cache. */
static bool compress_large(struct gca_encoder *e, const struct source *source,
                           struct gca_bucket_writer *bucket, struct gca_stored *stored,
                           bool *smaller, struct error *err)
{
    uint64_t size = source_size(source);
    struct gca_blob_header header = gca_container_header(e->compressor.codec, size, 0);
    struct tap_writer data = tap_writer(&bucket->file.writer, NULL);

    data.skips_crc = true;
    if (!file_write(&bucket->file, slice_of(header.bytes, header.len), err) ||
        !compressor_start(&e->compressor, size, &data.writer, err) ||
        !copy_content(e, source, &e->compressor.writer, &stored->content, err) ||
        !compressor_finish(&e->compressor, err))
        return false;
    *smaller = data.count < size;
    if (!*smaller)
        return gca_bucket_rewind(bucket, err);

    struct range_reader blob = range_reader(&bucket->file, bucket->size, header.len + data.count);
    struct tap_writer sums = start_sums(e, NULL);
    header = gca_container_header(e->compressor.codec, size, data.count);
    return file_patch(&bucket->file, bucket->size, slice_of(header.bytes, header.len), err) &&
           reader_copy(&blob.reader, &sums.writer, err) && finish_sums(&sums, &stored->extent, err);
}

bool gca_encode_large(struct gca_encoder *e, const struct source *source,
                      struct gca_bucket_writer *bucket, bool second_thread,
                      struct gca_stored *stored, struct error *err)
{
    bool compresses = e->compressor.codec != CODEC_NONE;

    if (!batch_writer_flush(&bucket->blobs, err))
        return false;
    if (compresses && !probe(e, source, &compresses, err))
        return false;
    if (compresses && !compress_large(e, source, bucket, stored, &compresses, err))
        return false;
    return compresses || copy_large(e, source, &bucket->file, second_thread, stored, err);
}

void gca_encoder_free(struct gca_encoder *e)
{
    compressor_free(&e->compressor);
    compressor_free(&e->prober);
    buf_free(&e->content);
    buf_free(&e->packed);
    hasher_free(&e->content_hasher);
    hasher_free(&e->blob_hasher);
    threaded_writer_free(&e->threaded);
}
