/* md5_lanes.h: MD5's block function for several messages at once. Use it through checksums.h. */
#ifndef ARCHIVIST_CORE_HASH_MD5_LANES_H
#define ARCHIVIST_CORE_HASH_MD5_LANES_H

#include <stddef.h>
#include <stdint.h>

enum {
    MD5_BLOCK = 64,
    MD5_LANES_MAX = 16,
};

/* Every lane of a kernel must have data, so point idle ones at a busy one's. */
struct md5_lanes {
    uint32_t state[4][MD5_LANES_MAX];
    const char *data[MD5_LANES_MAX];
};

typedef void md5_kernel(struct md5_lanes *lanes, size_t blocks);

/* The kernels for one instruction set. */
struct md5_unit {
    const char *name;
    unsigned lanes;
    md5_kernel *eight, *all; /* the first is quicker, where eight lanes are enough */
};

/* Those that this processor can run, best first. The last has no lanes, and means OpenSSL. */
const struct md5_unit *md5_units(void);

#endif
