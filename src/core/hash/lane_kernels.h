/* lane_kernels.h: the block functions behind lanes.h. They exist on x86-64 alone. */
#ifndef ARCHIVIST_CORE_HASH_LANE_KERNELS_H
#define ARCHIVIST_CORE_HASH_LANE_KERNELS_H

#include "archivist/core/slice.h"
#include "kernel.h"

enum {
    MD5_BLOCK = 64,
    SHA512_BLOCK = 128,
    KERNEL_WIDTH_MAX = 16,
};

/* Every lane of a kernel must have a message, so let idle ones repeat a busy one. */
struct lanes {
    uint64_t *state[KERNEL_WIDTH_MAX];
    const char *data[KERNEL_WIDTH_MAX];
};

/* A list of them runs from the narrowest, which is the quickest, and ends with a width of 0. */
struct lane_kernel {
    unsigned width;
    void (*run)(const struct lanes *lanes, size_t blocks);
};

extern const struct lane_kernel MD5_AVX2[], MD5_AVX512[], SHA512_AVX2[], SHA512_AVX512[];

/* Their even lanes are MD5's and their odd ones SHA-256's. */
extern const struct lane_kernel MD5_SHA256_AVX2[], MD5_SHA256_AVX512[];

/* Moves each lane's state into an array of vectors, and back. */
#define EACH_WORD(vectors)                         \
    for (size_t i = 0; i < COUNT_OF(vectors); i++) \
        for (size_t lane = 0; lane < sizeof(vectors)[0] / sizeof(vectors)[0][0]; lane++)
#define LOAD_STATE(vectors, lanes) \
    EACH_WORD(vectors)(vectors)[i][lane] = (__typeof__((vectors)[0][0]))(lanes)->state[lane][i]
#define STORE_STATE(vectors, lanes) EACH_WORD(vectors)(lanes)->state[lane][i] = (vectors)[i][lane]

#endif
