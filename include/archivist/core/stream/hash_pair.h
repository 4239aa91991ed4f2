/* hash_pair.h: SHA-256 of two streams that are read side by side, such as a file and what it
 * decompresses to. One stream's rounds cannot fill the processor's SHA unit, so the shorter stream
 * rides along in the gaps of the longer. Without that unit, OpenSSL hashes each. */
#ifndef ARCHIVIST_CORE_STREAM_HASH_PAIR_H
#define ARCHIVIST_CORE_STREAM_HASH_PAIR_H

#include "archivist/core/hash/sha256_x86.h"
#include "archivist/core/stream/stream.h"

struct hash_side {
    struct reader reader; /* hashes what it passes on from `in` */
    struct reader *in;    /* set by the caller */
    uint64_t count;

    struct hash_pair *pair;
    uint32_t state[8];
    struct buf waiting; /* from `hashed` on, it has still to go into `state` */
    size_t hashed;
    struct hasher openssl;
};

/* A zeroed pair is valid, and may be reused. It must not move once it has been started. */
struct hash_pair {
    struct hash_side longer, shorter; /* a wrong guess only costs time */
    bool uses_unit;
};

void hash_pair_start(struct hash_pair *pair, bool use_unit);

/* Ends one side's message. The other may go on. */
bool hash_side_finish(struct hash_side *side, struct digest *out, struct error *err);

void hash_pair_free(struct hash_pair *pair);

#endif
