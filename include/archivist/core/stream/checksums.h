/* checksums.h: every checksum of whole streams, each from one read.
 *
 * MD5 and SHA-512 are the slowest of the usual digests, and one stream of them cannot be made
 * parallel. Several can: they are read in step, and hashed in the lanes of a vector register. */
#ifndef ARCHIVIST_CORE_STREAM_CHECKSUMS_H
#define ARCHIVIST_CORE_STREAM_CHECKSUMS_H

#include "archivist/core/hash/lanes.h"
#include "archivist/core/stream/threaded_writer.h"

enum {
    CHECKSUM_LONG_STREAM = 1 << 20, /* from this size on, it pays to seek company for a stream */
};

/* For dividing long streams among threads: whether one of `size` bytes should join `taken` bytes
 * that a thread has, whose due is `share`. It rounds up, so that no odd stream is left over. */
static inline bool checksum_fits_share(uint64_t share, uint64_t taken, uint64_t size)
{
    return size <= share && taken + size / 4 <= share;
}

struct checksums {
    uint64_t size;
    uint32_t crc;
    struct digest digests[HASH_KINDS]; /* absent unless asked for */
};

struct checksum_stream {
    struct reader *in;
    struct writer *copy; /* gets the data too; may be NULL */
    unsigned kinds;      /* HASH_BITs */
    bool skips_crc;
};

/* A supply of streams. One is open in a lane from `open` until `close`. */
struct checksum_feed {
    void *context;

    /* False when there are no more. Deals with any stream that cannot be opened by itself. */
    bool (*open)(void *context, unsigned lane, struct checksum_stream *stream);

    /* Gets either `sums` or `failure`; the other is NULL. */
    void (*close)(void *context, unsigned lane, const struct checksums *sums,
                  struct error *failure);

    unsigned lanes; /* the most to use; 0 for all that there are */
};

/* What one thread needs. A zeroed checksummer is valid. */
struct checksummer {
    const struct lane_unit *unit; /* NULL for the best that the processor has */

    struct checksum_lane {
        struct checksum_stream stream;
        struct hasher hasher;
        struct tap_writer tap;
        struct buf chunk;
        struct lane_message message;
        bool busy, ended;
    } lanes[LANES_MAX];
    struct threaded_writer threaded;
};

/* One stream. With `second_thread`, its slowest digest is computed on another core. */
bool checksum_one(struct checksummer *checksummer, const struct checksum_stream *stream,
                  bool second_thread, struct checksums *sums, struct error *err);

/* All the streams of a feed, several at once where that pays. */
void checksum_many(struct checksummer *checksummer, const struct checksum_feed *feed);

void checksummer_free(struct checksummer *checksummer);

#endif
