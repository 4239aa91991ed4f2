/* tar.h: the entries of a tar, compressed or not, or of a 7z, in one forward pass. */
#ifndef ARCHIVIST_BAG_CONTAINER_TAR_H
#define ARCHIVIST_BAG_CONTAINER_TAR_H

#include "archivist/core/stream/compress.h"
#include "unpacker.h"

/* It must not move. A zeroed tar is closed. */
struct tar {
    struct bag_input input;
    bool is_7z, is_compressed;
    const char *compressed_as; /* such as "tar.gz"; else NULL */
    struct unpacker *entries;  /* for unpacker_next() and unpacker_contents() */

    struct peek_reader packed, unpacked;
    struct decompressor decompressor;
    struct unpacker *filter;
    struct reader *stream; /* the tar itself */
};

/* Whether a file is named like a tar or a 7z. */
bool tar_is_named(const char *path);

/* Whether a file that starts like this may be one. What is compressed may hold anything. */
bool tar_may_start(struct slice start);

/* Call once tar->input is open. Something else altogether is FAULT_NOT_AN_ARCHIVE. */
bool tar_start(struct tar *tar, struct error *err);

/* Call after the last entry. Reads the rest, which completes the check of the compression, and
 * fails with FAULT_BAG_STRAY if there are further members there. */
bool tar_finish(struct tar *tar, struct error *err);
void tar_close(struct tar *tar);

#endif
