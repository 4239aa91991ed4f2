/* stream_hash.h: hashes files that come one after another from one stream, on several cores.
 *
 * Neither the stream nor one digest of a file can be divided. So the work goes in rounds: one
 * thread fills a block from the stream, while others each take one digest of the block before. */
#ifndef ARCHIVIST_BAG_CONTAINER_STREAM_HASH_H
#define ARCHIVIST_BAG_CONTAINER_STREAM_HASH_H

#include "archivist/core/stream/stream.h"

/* A part of one file. */
struct file_piece {
    size_t len;
    bool is_first, is_last;
    unsigned kinds; /* HASH_BITs */
    size_t digests; /* where in `digests` they go, end to end in the order of their kinds */
};

struct file_stream {
    /* On any thread, but never two at once. Reads the next piece, which may be empty, into the
     * `cap` bytes at `into`. If there is none, it sets *ended instead. */
    bool (*read)(void *context, void *into, size_t cap, struct file_piece *piece, bool *ended,
                 struct error *err);
    void *context;
    unsigned jobs;
    struct buf *digests; /* grows as needed */
};

bool bag_hash_stream(const struct file_stream *stream, struct error *err);

#endif
