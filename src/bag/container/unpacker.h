/* unpacker.h: libarchive's reading half, which is loaded on demand, between two of our streams.
 * Each use enables one format, and none may start another program. */
#ifndef ARCHIVIST_BAG_CONTAINER_UNPACKER_H
#define ARCHIVIST_BAG_CONTAINER_UNPACKER_H

#include "archivist/core/instant.h"
#include "input.h"

enum unpacker_format {
    UNPACK_BZIP2, /* these two have one entry */
    UNPACK_XZ,
    UNPACK_TAR, /* not compressed */
    UNPACK_7Z,
    UNPACK_ZIP, /* by its local headers */
};

enum packed_type {
    PACKED_END, /* there are no more entries */
    PACKED_FILE,
    PACKED_DIR,
    PACKED_SYMLINK,
    PACKED_HARD_LINK,
    PACKED_SPECIAL,
    PACKED_BAD_HEADER, /* a block of a tar that should have been a header; more may follow */
};

/* The texts are good until the next entry. */
struct packed_entry {
    enum packed_type type;
    const char *name, *target;
    uint64_t size;
    struct instant modified; /* this and the mode are 0 if they are not given */
    uint16_t mode;
    bool is_gnu;      /* the header is in the dialect of GNU tar */
    bool is_unmarked; /* of the end: a tar has stopped between two members, with no end mark */
    uint64_t offset;  /* of the contents in the stream, in a tar; of a bad header itself */
};

struct unpacker;

/* Loads the library. One unpacker can be started any number of times. */
struct unpacker *unpacker_new(struct error *err);
void unpacker_free(struct unpacker *u);

/* `file` is NULL, or the file that `in` reads, in which the unpacker may then move. A 7z needs it.
 * Here and below, a failure of `in` is passed on as it is. Otherwise a stream that ends early is
 * FAULT_TRUNCATED, what cannot be decoded FAULT_UNSUPPORTED, and damage FAULT_CORRUPT. */
bool unpacker_start(struct unpacker *u, enum unpacker_format format, struct reader *in,
                    struct bag_input *file, struct error *err);

bool unpacker_next(struct unpacker *u, struct packed_entry *entry, struct error *err);

/* Gives the entry's contents, with zeros for the holes of a sparse one. After FAULT_BAG_CRC, and no
 * other failure, the next entry may be read. */
struct reader *unpacker_contents(struct unpacker *u);

/* After the last entry: what has been taken from `in`, and lies beyond the end. */
struct slice unpacker_surplus(const struct unpacker *u);

#endif
