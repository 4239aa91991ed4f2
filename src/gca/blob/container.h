/* container.h: the v6 container, and the bundle of streams (MBN) inside it. */
#ifndef ARCHIVIST_GCA_BLOB_CONTAINER_H
#define ARCHIVIST_GCA_BLOB_CONTAINER_H

#include "codec.h"

enum gca_layer {
    GCA_LAYER_BYTES,
    GCA_LAYER_SYLLABLES,
    GCA_LAYER_WORDS,
    GCA_LAYER_VC0,
    GCA_LAYER_LINES_DICT,
    GCA_LAYER_LINES_RLE,
    GCA_LAYER_SPLIT,
    GCA_LAYER_TEMPLATES,
    GCA_LAYER_SHARED_TEMPLATES,
    GCA_LAYERS,
};

enum gca_stream_kind {
    GCA_MAIN,
    GCA_MASK,
    GCA_VOWELS,
    GCA_CONS,
    GCA_TEXT,
    GCA_NUMS,
    GCA_TPL,
    GCA_IDS,
    GCA_META,
    GCA_STREAM_KINDS,
};

struct gca_container {
    enum gca_layer layer;
    struct gca_stream_info streams[GCA_STREAM_KINDS];
};

/* Finds a blob's streams. `scratch` is any input that is not in use. */
bool gca_container_parse(struct gca_container *container, struct gca_blob *blob,
                         struct gca_input *scratch, struct error *err);

const char *gca_stream_name(enum gca_stream_kind kind);

struct gca_blob_header {
    uint8_t bytes[40];
    size_t len;
};

/* What stands before `length` bytes of data that `codec` turns into a file of `size`. Its own
 * length depends on `size` alone, so it can be filled in afterwards; `length` may not be more. */
struct gca_blob_header gca_container_header(enum codec codec, uint64_t size, uint64_t length);

#endif
