/* deflate64.h: reads Deflate64, which Windows writes into zips for large files.
 *
 * It is deflate (RFC 1951) with a window of 64 KiB, two more distance codes, and 16 extra bits for
 * the last length code. zlib and libarchive lack it. libunarr has it, but reads only a file that it
 * opens itself, so from the page cache and at any rate, and tells of damage on standard error. */
#ifndef ARCHIVIST_BAG_CONTAINER_DEFLATE64_H
#define ARCHIVIST_BAG_CONTAINER_DEFLATE64_H

#include "archivist/core/stream/stream.h"

struct deflate64;

/* Release it with free(). */
struct deflate64 *deflate64_new(struct error *err);

/* Gives the reader of what `in` holds. Bad or cut data is FAULT_CORRUPT. */
struct reader *deflate64_start(struct deflate64 *d, struct reader *in);

#endif
