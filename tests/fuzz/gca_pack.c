/* A manifest, a NUL, an index before its compression, a NUL, and the blobs. */
#include "archivist/core/stream/compress.h"
#include "archivist/gca/read/read.h"
#include "fuzz.h"

static void fuzz(struct slice input, struct error *err)
{
    static struct compressor zlib = { .codec = CODEC_ZLIB, .level = 1 };
    struct buf bucket = { 0 };
    struct slice manifest;
    struct slice index;
    char footer[16] = "GCA1";

    slice_cut(&input, '\0', &manifest);
    slice_cut(&input, '\0', &index);
    buf_add(&bucket, input);
    if (!compressor_frame(&zlib, index, &bucket, err))
        abort();
    store_le(footer + 4, bucket.len - input.len, 8);
    store_le(footer + 12, crc32_extend(0, slice_from(buf_slice(&bucket), input.len)), 4);
    buf_add(&bucket, slice_of(footer, sizeof footer));
    put_file(GCA_MANIFEST_NAME, manifest);

    struct path lone = put_file("bucket_00.gca", buf_slice(&bucket));
    gca_verify(&(struct gca_verify_options){ .path = scratch()->path.text, .jobs = 1 }, REPORTER,
               &(struct gca_totals){ 0 }, err);
    gca_verify(&(struct gca_verify_options){ .path = lone.text, .jobs = 1 }, REPORTER,
               &(struct gca_totals){ 0 }, err);
    buf_free(&bucket);
}
