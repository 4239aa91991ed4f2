/* lanes.h: MD5 and SHA-512 of several messages at once, each in a lane of a vector register.
 * Use it through checksums.h. */
#ifndef ARCHIVIST_CORE_HASH_LANES_H
#define ARCHIVIST_CORE_HASH_LANES_H

#include "archivist/core/hash/hash.h"

enum lane_kind {
    LANE_MD5,
    LANE_SHA256, /* only beside MD5, and only on the SHA extensions */
    LANE_SHA512,
    LANE_KINDS,
};

enum {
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

/* A zeroed message has no work. It must not move once it has been started. */
struct lane_message {
    unsigned kinds; /* the HASH_BITs that are computed here */

    struct lane_hash {
        enum lane_kind kind;
        uint64_t state[8], size;
        struct slice unhashed, padded; /* whole blocks, to be taken in that order */
        char end[2 * LANE_BLOCK_MAX];  /* where `padded` lies */
    } hashes[LANE_KINDS];
};

/* Takes on those of `kinds` that the unit, which must have lanes, can compute. */
void lane_message_start(struct lane_message *message, const struct lane_unit *unit, unsigned kinds);

/* Borrows the next part for as long as the message has work; now it must have none. All parts but
 * the last are multiples of LANE_BLOCK_MAX. */
void lane_message_add(struct lane_message *message, struct slice part, bool is_last);
bool lane_message_has_work(const struct lane_message *message);

/* Does some of the work of each, of at most LANES_MAX. */
void lane_unit_step(const struct lane_unit *unit, struct lane_message *const *messages,
                    size_t count);

/* Sets the digests of its kinds, once the last part has been worked off. */
void lane_message_finish(const struct lane_message *message, struct digest digests[HASH_KINDS]);

#endif
