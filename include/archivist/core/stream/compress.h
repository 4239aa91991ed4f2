/* compress.h: zstd and deflate. Callers bound what they take from a decompressor. */
#ifndef ARCHIVIST_CORE_STREAM_COMPRESS_H
#define ARCHIVIST_CORE_STREAM_COMPRESS_H

#include "archivist/core/stream/stream.h"

enum codec {
    CODEC_NONE,
    CODEC_ZSTD,
    CODEC_GZIP,
    CODEC_ZLIB,
    CODEC_DEFLATE, /* bare, as in a zip; for reading only */
};

/* A zstd dictionary, which threads may share. A zeroed one is empty and valid. */
struct dictionary {
    struct buf bytes;
    struct ZSTD_CDict_s *for_writing;
    struct ZSTD_DDict_s *for_reading;
};

/* Makes a dictionary of up to `size` bytes for compressing at `level`, from samples that lie end to
 * end. Leaves it empty if they are too few to learn from. */
bool dictionary_train(struct dictionary *dictionary, const char *samples, const size_t *lengths,
                      unsigned count, size_t size, int level, struct error *err);

/* Prepares `bytes` for compressing at `level`. No compressor may be using it. */
bool dictionary_set_level(struct dictionary *dictionary, int level, struct error *err);

/* Prepares `bytes` for decompressing. */
bool dictionary_load(struct dictionary *dictionary, struct error *err);
void dictionary_free(struct dictionary *dictionary);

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
    const struct dictionary *dictionary; /* may be NULL; lacking the right one is FAULT_MISSING */
    bool may_be_padded;                  /* with zeros after a frame, as gzip always may */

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

/* Makes one zstd frame, which states its size, or one zlib stream. Zero it, then set the options,
 * which must not change afterwards. */
struct compressor {
    struct writer writer;
    enum codec codec;
    int level;

    /* For zstd only. The output is the same for any number of threads but 0. */
    bool checksum;
    unsigned threads; /* to start, besides the caller's */
    const struct dictionary *dictionary;

    struct writer *out;
    struct buf room;
    struct ZSTD_CCtx_s *zstd;
    struct z_stream_s *zlib;
};

/* Appends all of `data` to `out`, compressed. */
bool compressor_frame(struct compressor *c, struct slice data, struct buf *out, struct error *err);

/* The same in steps: start, write to c->writer, finish. zstd must get exactly `size` bytes. */
bool compressor_start(struct compressor *c, uint64_t size, struct writer *out, struct error *err);
bool compressor_finish(struct compressor *c, struct error *err);
void compressor_free(struct compressor *c);

#endif
