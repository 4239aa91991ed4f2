/* SHA-512's block function for several messages at once. */
#include "lane_kernels.h"

#ifdef __x86_64__

#define OPENSSL_SUPPRESS_DEPRECATED
#include <immintrin.h>
#include <openssl/sha.h>

typedef uint64_t lanes4 __attribute__((vector_size(32)));
typedef uint64_t lanes8 __attribute__((vector_size(64)));

/* FIPS 180-4: the fractions of the cube roots of the first primes. */
static const uint64_t ROOTS[80] = {
    0x428a2f98d728ae22, 0x7137449123ef65cd, 0xb5c0fbcfec4d3b2f, 0xe9b5dba58189dbbc,
    0x3956c25bf348b538, 0x59f111f1b605d019, 0x923f82a4af194f9b, 0xab1c5ed5da6d8118,
    0xd807aa98a3030242, 0x12835b0145706fbe, 0x243185be4ee4b28c, 0x550c7dc3d5ffb4e2,
    0x72be5d74f27b896f, 0x80deb1fe3b1696b1, 0x9bdc06a725c71235, 0xc19bf174cf692694,
    0xe49b69c19ef14ad2, 0xefbe4786384f25e3, 0x0fc19dc68b8cd5b5, 0x240ca1cc77ac9c65,
    0x2de92c6f592b0275, 0x4a7484aa6ea6e483, 0x5cb0a9dcbd41fbd4, 0x76f988da831153b5,
    0x983e5152ee66dfab, 0xa831c66d2db43210, 0xb00327c898fb213f, 0xbf597fc7beef0ee4,
    0xc6e00bf33da88fc2, 0xd5a79147930aa725, 0x06ca6351e003826f, 0x142929670a0e6e70,
    0x27b70a8546d22ffc, 0x2e1b21385c26c926, 0x4d2c6dfc5ac42aed, 0x53380d139d95b3df,
    0x650a73548baf63de, 0x766a0abb3c77b2a8, 0x81c2c92e47edaee6, 0x92722c851482353b,
    0xa2bfe8a14cf10364, 0xa81a664bbc423001, 0xc24b8b70d0f89791, 0xc76c51a30654be30,
    0xd192e819d6ef5218, 0xd69906245565a910, 0xf40e35855771202a, 0x106aa07032bbd1b8,
    0x19a4c116b8d2d0c8, 0x1e376c085141ab53, 0x2748774cdf8eeb99, 0x34b0bcb5e19b48a8,
    0x391c0cb3c5c95a63, 0x4ed8aa4ae3418acb, 0x5b9cca4f7763e373, 0x682e6ff3d6b2b8a3,
    0x748f82ee5defb2fc, 0x78a5636f43172f60, 0x84c87814a1f0ab72, 0x8cc702081a6439ec,
    0x90befffa23631e28, 0xa4506cebde82bde9, 0xbef9a3f7b2c67915, 0xc67178f2e372532b,
    0xca273eceea26619c, 0xd186b8c721c0c207, 0xeada7dd6cde0eb1e, 0xf57d4f7fee6ed178,
    0x06f067aa72176fba, 0x0a637dc5a2c898a6, 0x113f9804bef90dae, 0x1b710b35131c471b,
    0x28db77f523047d84, 0x32caab7b40c72493, 0x3c9ebe0a15c9bebc, 0x431d67c49c100d4c,
    0x4cc5d4becb3e42b6, 0x597f299cfc657e2a, 0x5fcb6fab3ad6faec, 0x6c44198c4a475817,
};

/* Sets block[i] to the i-th big-endian word at `offset` of each of four messages. */
AVX2 INLINE void load_block4(const char *const data[4], size_t offset, lanes4 block[16])
{
    const __m256i reversed = _mm256_broadcastsi128_si256(
        _mm_setr_epi8(7, 6, 5, 4, 3, 2, 1, 0, 15, 14, 13, 12, 11, 10, 9, 8));

    UNROLLED
    for (size_t i = 0; i < 16; i += 2) {
        size_t at = offset + i * sizeof(uint64_t);
        __m256i even =
            _mm256_loadu2_m128i((const void *)(data[2] + at), (const void *)(data[0] + at));
        __m256i odd =
            _mm256_loadu2_m128i((const void *)(data[3] + at), (const void *)(data[1] + at));

        block[i] = (lanes4)_mm256_shuffle_epi8(_mm256_unpacklo_epi64(even, odd), reversed);
        block[i + 1] = (lanes4)_mm256_shuffle_epi8(_mm256_unpackhi_epi64(even, odd), reversed);
    }
}

AVX512 INLINE void load_block8(const char *const data[8], size_t offset, lanes8 block[16])
{
    lanes4 low[16];
    lanes4 high[16];

    load_block4(data, offset, low);
    load_block4(data + 4, offset, high);
    UNROLLED
    for (size_t i = 0; i < 16; i++)
        block[i] = (lanes8)_mm512_inserti64x4(_mm512_castsi256_si512((__m256i)low[i]),
                                              (__m256i)high[i], 1);
}

/* The functions of three words, each named by its truth table, from which AVX-512 does it in one
 * instruction. */
enum {
    PARITY = 0x96,
    CHOICE = 0xca,
    MAJORITY = 0xe8,
};

#define LOGIC_PLAIN(table, x, y, z)                  \
    ((table) == PARITY   ? (x) ^ (y) ^ (z)           \
     : (table) == CHOICE ? (z) ^ ((x) & ((y) ^ (z))) \
                         : (y) ^ (((x) ^ (y)) & ((y) ^ (z))))
#define LOGIC_256(table, x, y, z) \
    (lanes4) _mm256_ternarylogic_epi64((__m256i)(x), (__m256i)(y), (__m256i)(z), table)
#define LOGIC_512(table, x, y, z) \
    (lanes8) _mm512_ternarylogic_epi64((__m512i)(x), (__m512i)(y), (__m512i)(z), table)

#define ROTATE(x, n) ((x) >> (n) | (x) << (64 - (n)))
#define SUM(logic, x, p, q, r) logic(PARITY, ROTATE(x, p), ROTATE(x, q), ROTATE(x, r))
#define SIGMA(logic, x, p, q, r) logic(PARITY, ROTATE(x, p), ROTATE(x, q), (x) >> (r))

/* The body of a kernel. `w` has the last sixteen words of the message's schedule. */
#define RUN_BLOCKS(vector, load_block, logic)                                          \
    vector state[8];                                                                   \
    LOAD_STATE(state, lanes);                                                          \
    for (size_t offset = 0; offset < blocks * SHA512_BLOCK; offset += SHA512_BLOCK) {  \
        vector a = state[0], b = state[1], c = state[2], d = state[3];                 \
        vector e = state[4], f = state[5], g = state[6], h = state[7];                 \
        vector w[16];                                                                  \
        load_block(lanes->data, offset, w);                                            \
        for (size_t round = 0; round < COUNT_OF(ROOTS); round += 16) {                 \
            UNROLLED for (size_t i = 0; i < 16; i++)                                   \
            {                                                                          \
                vector first = h + w[i] + ROOTS[round + i] + logic(CHOICE, e, f, g) +  \
                               SUM(logic, e, 14, 18, 41);                              \
                vector second = logic(MAJORITY, a, b, c) + SUM(logic, a, 28, 34, 39);  \
                h = g, g = f, f = e, e = d + first;                                    \
                d = c, c = b, b = a, a = first + second;                               \
                if (round + 16 < COUNT_OF(ROOTS))                                      \
                    w[i] += SIGMA(logic, w[(i + 1) % 16], 1, 8, 7) + w[(i + 9) % 16] + \
                            SIGMA(logic, w[(i + 14) % 16], 19, 61, 6);                 \
            }                                                                          \
        }                                                                              \
        state[0] += a, state[1] += b, state[2] += c, state[3] += d;                    \
        state[4] += e, state[5] += f, state[6] += g, state[7] += h;                    \
    }                                                                                  \
    STORE_STATE(state, lanes)

/* A message that outlasts the others is quicker in OpenSSL, whose older interface takes a state. */
static void openssl_one(const struct lanes *lanes, size_t blocks)
{
    SHA512_CTX context = { 0 };

    memcpy(context.h, lanes->state[0], sizeof context.h);
    SHA512_Update(&context, lanes->data[0], blocks * SHA512_BLOCK);
    memcpy(lanes->state[0], context.h, sizeof context.h);
}

AVX2 static void avx2_four(const struct lanes *lanes, size_t blocks)
{
    RUN_BLOCKS(lanes4, load_block4, LOGIC_PLAIN);
}

AVX512 static void avx512_four(const struct lanes *lanes, size_t blocks)
{
    RUN_BLOCKS(lanes4, load_block4, LOGIC_256);
}

AVX512 static void avx512_eight(const struct lanes *lanes, size_t blocks)
{
    RUN_BLOCKS(lanes8, load_block8, LOGIC_512);
}

const struct lane_kernel SHA512_AVX2[] = { { 1, openssl_one }, { 4, avx2_four }, { 0 } };
const struct lane_kernel SHA512_AVX512[] = {
    { 1, openssl_one }, { 4, avx512_four }, { 8, avx512_eight }, { 0 }
};

#endif
