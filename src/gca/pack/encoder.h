/* encoder.h: makes a file's blob. What does not get smaller is stored as it is. */
#ifndef ARCHIVIST_GCA_PACK_ENCODER_H
#define ARCHIVIST_GCA_PACK_ENCODER_H

#include "../format/bucket_writer.h"
#include "../format/manifest_writer.h"
#include "archivist/core/fs/tree.h"
#include "archivist/core/stream/threaded_writer.h"

/* Files up to this size are encoded in memory, several at once; larger ones are streamed. */
enum {
    GCA_SMALL_MAX = 4 << 20
};

/* The levels that are used unless another is asked for. */
enum {
    GCA_ZSTD_LEVEL = 3,
    GCA_DICTIONARY_LEVEL = 9,
    GCA_ZLIB_LEVEL = 6,
};

/* For one thread. Zero it, then set the options of `compressor`. */
struct gca_encoder {
    struct compressor compressor;

    struct compressor prober;
    struct buf content, packed;
    struct hasher content_hasher, blob_hasher;
    struct threaded_writer threaded;
};

/* Both fill in `stored`, but for the bucket and the offset. The first appends the blob to `out`. */
bool gca_encode_small(struct gca_encoder *e, const struct source *source, struct buf *out,
                      struct gca_stored *stored, struct error *err);
bool gca_encode_large(struct gca_encoder *e, const struct source *source,
                      struct gca_bucket_writer *bucket, bool second_thread,
                      struct gca_stored *stored, struct error *err);

/* Sets the length and the checksums of bytes that are stored as they are. */
bool gca_checksum_blob(struct gca_encoder *e, struct slice bytes, struct gca_extent *extent,
                       struct error *err);
void gca_encoder_free(struct gca_encoder *e);

/* dictionary.c: learns from a sample of the tree's small files. */
bool gca_train_dictionary(struct dictionary *dictionary, const struct dir *root,
                          const struct tree *tree, int level, struct error *err);

#endif
