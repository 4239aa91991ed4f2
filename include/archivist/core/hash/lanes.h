/* lanes.h: MD5 and SHA-512 of several messages at once, each in a lane of a vector register.
 * Use it through checksums.h. */
#ifndef ARCHIVIST_CORE_HASH_LANES_H
#define ARCHIVIST_CORE_HASH_LANES_H

#include "archivist/core/hash/hash.h"

enum lane_kind {
    LANE_MD5,
    LANE_SHA512,
    LANE_KINDS,
};

enum {
    LANE_HASH_BITS = HASH_BIT(HASH_MD5) | HASH_BIT(HASH_SHA512),
    LANES_MAX = 16,
    LANE_BLOCK_MAX = 128,
};

/* The kernels for one instruction set. */
struct lane_unit {
    const char *name;
    unsigned lanes;
    const struct lane_kernel *kernels[LANE_KINDS];
};

/* Those that this processor can run, best first. The last has no lanes, and means OpenSSL. */
const struct lane_unit *lane_units(void);

/* One digest of one message. It must not move once it has been started. */
struct lane_hash {
    enum lane_kind kind;
    uint64_t state[8], size;
    struct slice unhashed, padded; /* whole blocks, to be taken in that order */
    char end[2 * LANE_BLOCK_MAX];  /* where `padded` lies */
};

enum hash_kind lane_hash_kind(enum lane_kind kind);

void lane_hash_start(struct lane_hash *hash, enum lane_kind kind);

/* Borrows the message's next part until lane_hash_has_work() is false, as it must be now. All
 * parts but the last are multiples of LANE_BLOCK_MAX. */
void lane_hash_add(struct lane_hash *hash, struct slice part, bool is_last);

static inline bool lane_hash_has_work(const struct lane_hash *hash)
{
    return hash->unhashed.len > 0;
}

/* Does some of the work of each. All have some, and are of one kind. */
void lane_hash_step(const struct lane_unit *unit, struct lane_hash *const *hashes, size_t count);

/* Once the last part has been worked off. */
struct digest lane_hash_digest(const struct lane_hash *hash);

#endif
