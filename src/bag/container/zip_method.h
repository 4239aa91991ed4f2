/* zip_method.h: undoes the compression of one entry of a zip. */
#ifndef ARCHIVIST_BAG_CONTAINER_ZIP_METHOD_H
#define ARCHIVIST_BAG_CONTAINER_ZIP_METHOD_H

#include "archivist/core/stream/compress.h"

enum {
    ZIP_STORED = 0,
    ZIP_DEFLATED = 8,
};

/* What the zip says of an entry's data. */
struct zip_packing {
    uint64_t stored_size, size;
    uint32_t crc;
    uint16_t method, flags;
};

/* A zeroed one is valid, and may be reused. */
struct zip_decoder {
    struct decompressor decompressor;
    struct deflate64 *deflate64;
    struct unpacker *unpacker;
    struct memory_reader headed; /* the data, after a header of our own */
    char header[64];
};

/* Gives the reader of the contents, or NULL. An unknown method is FAULT_UNSUPPORTED. */
struct reader *zip_decoder_start(struct zip_decoder *d, const struct zip_packing *packing,
                                 struct reader *data, struct error *err);
void zip_decoder_free(struct zip_decoder *d);

#endif
