/* compress.h: zstd and deflate. Callers bound what they take from a decompressor. */
#ifndef ARCHIVIST_CORE_COMPRESS_H
#define ARCHIVIST_CORE_COMPRESS_H

#include "archivist/core/stream.h"

enum codec {
    CODEC_NONE,
    CODEC_ZSTD,
    CODEC_GZIP,
};

/* Tells the codec from the first four bytes of a file. */
enum codec codec_detect(struct slice start);

/* Reads any number of frames (gzip: members) in a row. A stream that stops within a frame is
 * FAULT_TRUNCATED; a bad checksum, or bytes that are no frame, FAULT_CORRUPT.
 * A zeroed struct is valid. Starting it again reuses its memory. */
struct decompressor {
    struct reader reader;

    /* If set, called as each frame ends with the bytes taken in and given out so far. */
    void (*on_frame)(void *context, uint64_t in, uint64_t out);
    void *context;

    enum codec codec;
    struct reader *in;
    struct buf input;
    size_t input_pos;
    uint64_t total_in, total_out;
    bool in_frame;
    struct ZSTD_DCtx_s *zstd;
    struct z_stream_s *zlib;
};

bool decompressor_start(struct decompressor *d, enum codec codec, struct reader *in,
                        struct error *err);
void decompressor_free(struct decompressor *d);

/* Makes zstd frames that state their size. Zero it, then set the options. */
struct compressor {
    int level;
    bool checksum;

    struct ZSTD_CCtx_s *zstd;
};

/* Appends `data` to `out` as one frame. */
bool compressor_frame(struct compressor *c, struct slice data, struct buf *out, struct error *err);
void compressor_free(struct compressor *c);

#endif
