/* codec.h: undoes the codec of one of a blob's streams, as it is read. */
#ifndef ARCHIVIST_GCA_BLOB_CODEC_H
#define ARCHIVIST_GCA_BLOB_CODEC_H

#include "blob.h"
#include "tables.h"

enum gca_codec {
    GCA_CODEC_HUFFMAN,
    GCA_CODEC_ZSTD,
    GCA_CODEC_ZSTD_TIGHT,
    GCA_CODEC_RAW,
    GCA_CODEC_MBN,
    GCA_CODEC_NUM_V0,
    GCA_CODEC_ZLIB,
    GCA_CODEC_NUM_V1,
    GCA_CODECS,
};

/* What a blob says of a stream. A zeroed one is absent, and reads as empty. */
struct gca_stream_info {
    bool present;
    enum gca_codec codec;
    uint64_t offset, length; /* within the blob */
    uint64_t size;           /* once decoded */
};

/* num_v0 and num_v1: gives the list of integers that they stand for. */
struct gca_num_reader {
    struct reader reader;
    struct gca_input body;
    enum {
        GCA_NUM_PLAIN,
        GCA_NUM_DELTAS,
        GCA_NUM_CODES
    } mode;
    gca_int128 sum;
    const struct gca_values *dictionary;
    struct gca_values own;
    gca_uint128 unwritten; /* what is left of the current value, in zigzag form */
    bool in_value;
};

/* A zeroed stream is valid. Opening it again reuses its memory. */
struct gca_stream {
    struct reader checked; /* passes on `decoded`, and sees that it has the stated size */
    struct reader *decoded;
    uint64_t left;

    struct gca_input input; /* read from here */
    struct gca_blob_reader stored;
    struct decompressor decompressor;
    struct gca_num_reader numbers;
};

bool gca_stream_open(struct gca_stream *stream, const char *name, struct gca_blob *blob,
                     const struct gca_stream_info *info, const struct gca_resources *resources,
                     struct error *err);
void gca_stream_free(struct gca_stream *stream);

#endif
