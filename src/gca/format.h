/* format.h: the names and numbers that reading and writing share. */
#ifndef ARCHIVIST_GCA_FORMAT_H
#define ARCHIVIST_GCA_FORMAT_H

#include "archivist/core/hash/hash.h"
#include "archivist/gca/gca.h"

#define GCA_BUCKET_MAGIC "GCA1"
#define GCA_TRAILER_SCHEMA "gca.index_trailer.v1"
#define GCA_RESOURCE_PREFIX "__res__/"
#define GCA_ZSTD_DICTIONARY "zstd_dict_v1"

/* Our own kinds of manifest record. */
#define GCA_KIND_HEADER "archivist_header"
#define GCA_KIND_SEAL "archivist_seal"

enum {
    GCA_FOOTER_SIZE = 16, /* the magic, the index's length and its CRC */
    GCA_CONTAINER_VERSION = 6,
    GCA_HEADER_VERSION = 1,
};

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

static inline bool gca_names_fit(uint64_t name_bytes, uint64_t blob_bytes, struct error *err)
{
    return name_bytes <= GCA_NAMES_MAX + GCA_NAMES_PER_BYTE * blob_bytes ||
           error_set(
               err, &FAULT_LIMIT,
               "the names in a bucket are over the limit of %d bytes, and %d for each byte of data",
               GCA_NAMES_MAX, GCA_NAMES_PER_BYTE);
}

struct gca_bucket_name {
    char text[32];
};

struct gca_bucket_name gca_name_bucket(unsigned number);

/* A blob's place in its bucket, and whichever checksums are stated for it. */
struct gca_extent {
    uint64_t offset, length;
    uint32_t crc;
    bool has_crc;
    struct sha256 sha256;
};

#endif
