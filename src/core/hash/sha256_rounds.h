/* sha256_rounds.h: the pieces of SHA-256's block function on the SHA extensions of x86-64. */
#ifndef ARCHIVIST_CORE_HASH_SHA256_ROUNDS_H
#define ARCHIVIST_CORE_HASH_SHA256_ROUNDS_H

#include <immintrin.h>
#include <stdint.h>

#include "kernel.h"

/* FIPS 180-4: the fractions of the cube roots of the first primes. */
static const uint32_t CUBE_ROOTS[64] = {
    0x428a2f98, 0x71374491, 0xb5c0fbcf, 0xe9b5dba5, 0x3956c25b, 0x59f111f1, 0x923f82a4, 0xab1c5ed5,
    0xd807aa98, 0x12835b01, 0x243185be, 0x550c7dc3, 0x72be5d74, 0x80deb1fe, 0x9bdc06a7, 0xc19bf174,
    0xe49b69c1, 0xefbe4786, 0x0fc19dc6, 0x240ca1cc, 0x2de92c6f, 0x4a7484aa, 0x5cb0a9dc, 0x76f988da,
    0x983e5152, 0xa831c66d, 0xb00327c8, 0xbf597fc7, 0xc6e00bf3, 0xd5a79147, 0x06ca6351, 0x14292967,
    0x27b70a85, 0x2e1b2138, 0x4d2c6dfc, 0x53380d13, 0x650a7354, 0x766a0abb, 0x81c2c92e, 0x92722c85,
    0xa2bfe8a1, 0xa81a664b, 0xc24b8b70, 0xc76c51a3, 0xd192e819, 0xd6990624, 0xf40e3585, 0x106aa070,
    0x19a4c116, 0x1e376c08, 0x2748774c, 0x34b0bcb5, 0x391c0cb3, 0x4ed8aa4a, 0x5b9cca4f, 0x682e6ff3,
    0x748f82ee, 0x78a5636f, 0x84c87814, 0x8cc70208, 0x90befffa, 0xa4506ceb, 0xbef9a3f7, 0xc67178f2,
};

struct message {
    __m128i abef, cdgh; /* the working variables, as the instructions group them */
    __m128i words[4];   /* the last sixteen of the schedule */
};

SHA INLINE struct message load_state(const uint32_t s[8])
{
    return (struct message){ .abef = _mm_set_epi32((int)s[0], (int)s[1], (int)s[4], (int)s[5]),
                             .cdgh = _mm_set_epi32((int)s[2], (int)s[3], (int)s[6], (int)s[7]) };
}

SHA INLINE void store_state(const struct message *m, uint32_t s[8])
{
    _mm_storeu_si128((void *)s, _mm_shuffle_epi32(_mm_unpackhi_epi64(m->cdgh, m->abef),
                                                  _MM_SHUFFLE(0, 1, 2, 3)));
    _mm_storeu_si128((void *)(s + 4), _mm_shuffle_epi32(_mm_unpacklo_epi64(m->cdgh, m->abef),
                                                        _MM_SHUFFLE(0, 1, 2, 3)));
}

/* Rounds 4i to 4i + 3 of a block. */
SHA INLINE void four_rounds(struct message *m, const char *block, size_t i)
{
    const __m128i big_endian = _mm_set_epi8(12, 13, 14, 15, 8, 9, 10, 11, 4, 5, 6, 7, 0, 1, 2, 3);
    __m128i *next = &m->words[i % 4];

    if (i < 4) {
        *next = _mm_shuffle_epi8(_mm_loadu_si128((const void *)(block + 16 * i)), big_endian);
    } else {
        __m128i last = m->words[(i + 3) % 4];
        __m128i seven_back = _mm_alignr_epi8(last, m->words[(i + 2) % 4], 4);
        __m128i older = _mm_sha256msg1_epu32(*next, m->words[(i + 1) % 4]);

        *next = _mm_sha256msg2_epu32(_mm_add_epi32(older, seven_back), last);
    }

    __m128i sums = _mm_add_epi32(*next, _mm_loadu_si128((const void *)&CUBE_ROOTS[4 * i]));
    m->cdgh = _mm_sha256rnds2_epu32(m->cdgh, m->abef, sums);
    m->abef = _mm_sha256rnds2_epu32(m->abef, m->cdgh, _mm_unpackhi_epi64(sums, sums));
}

#endif
