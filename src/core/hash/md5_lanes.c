/* MD5's block function for several messages at once, by itself and with SHA-256 in its gaps. */
#include "lane_kernels.h"

#ifdef __x86_64__

#include <immintrin.h>

#include "sha256_rounds.h"

typedef uint32_t lanes4 __attribute__((vector_size(16)));
typedef uint32_t lanes8 __attribute__((vector_size(32)));
typedef uint32_t lanes16 __attribute__((vector_size(64)));

/* RFC 1321: 2^32 times |sin(i + 1)|, and each round's rotations. */
static const uint32_t SINES[64] = {
    0xd76aa478, 0xe8c7b756, 0x242070db, 0xc1bdceee, 0xf57c0faf, 0x4787c62a, 0xa8304613, 0xfd469501,
    0x698098d8, 0x8b44f7af, 0xffff5bb1, 0x895cd7be, 0x6b901122, 0xfd987193, 0xa679438e, 0x49b40821,
    0xf61e2562, 0xc040b340, 0x265e5a51, 0xe9b6c7aa, 0xd62f105d, 0x02441453, 0xd8a1e681, 0xe7d3fbc8,
    0x21e1cde6, 0xc33707d6, 0xf4d50d87, 0x455a14ed, 0xa9e3e905, 0xfcefa3f8, 0x676f02d9, 0x8d2a4c8a,
    0xfffa3942, 0x8771f681, 0x6d9d6122, 0xfde5380c, 0xa4beea44, 0x4bdecfa9, 0xf6bb4b60, 0xbebfbc70,
    0x289b7ec6, 0xeaa127fa, 0xd4ef3085, 0x04881d05, 0xd9d4d039, 0xe6db99e5, 0x1fa27cf8, 0xc4ac5665,
    0xf4292244, 0x432aff97, 0xab9423a7, 0xfc93a039, 0x655b59c3, 0x8f0ccc92, 0xffeff47d, 0x85845dd1,
    0x6fa87e4f, 0xfe2ce6e0, 0xa3014314, 0x4e0811a1, 0xf7537e82, 0xbd3af235, 0x2ad7d2bb, 0xeb86d391,
};
static const unsigned ROTATIONS[4][4] = {
    { 7, 12, 17, 22 },
    { 5, 9, 14, 20 },
    { 4, 11, 16, 23 },
    { 6, 10, 15, 21 },
};

INLINE unsigned word_for_step(unsigned i)
{
    return (i < 16 ? i : i < 32 ? 5 * i + 1 : i < 48 ? 3 * i + 5 : 7 * i) % 16;
}

/* Sets block[i] to the i-th word at `offset` of each of four messages. */
AVX2 INLINE void load_block4(const char *const data[4], size_t offset, lanes4 block[16])
{
    UNROLLED
    for (size_t first = 0; first < 16; first += 4) {
        __m128i rows[4];

        UNROLLED
        for (size_t i = 0; i < 4; i++)
            rows[i] = _mm_loadu_si128((const void *)(data[i] + offset + 4 * first));

        __m128i low01 = _mm_unpacklo_epi32(rows[0], rows[1]);
        __m128i low23 = _mm_unpacklo_epi32(rows[2], rows[3]);
        __m128i high01 = _mm_unpackhi_epi32(rows[0], rows[1]);
        __m128i high23 = _mm_unpackhi_epi32(rows[2], rows[3]);
        block[first] = (lanes4)_mm_unpacklo_epi64(low01, low23);
        block[first + 1] = (lanes4)_mm_unpackhi_epi64(low01, low23);
        block[first + 2] = (lanes4)_mm_unpacklo_epi64(high01, high23);
        block[first + 3] = (lanes4)_mm_unpackhi_epi64(high01, high23);
    }
}

/* Sets words[i] to the i-th word at `offset` of each of eight messages: an 8 by 8 transposition. */
AVX2 INLINE void load_words(const char *const data[8], size_t offset, __m256i words[8])
{
    UNROLLED
    for (size_t half = 0; half < 2; half++) {
        __m256i rows[4];

        UNROLLED
        for (size_t i = 0; i < 4; i++)
            rows[i] = _mm256_loadu2_m128i((const void *)(data[i + 4] + offset + 16 * half),
                                          (const void *)(data[i] + offset + 16 * half));

        __m256i low01 = _mm256_unpacklo_epi32(rows[0], rows[1]);
        __m256i low23 = _mm256_unpacklo_epi32(rows[2], rows[3]);
        __m256i high01 = _mm256_unpackhi_epi32(rows[0], rows[1]);
        __m256i high23 = _mm256_unpackhi_epi32(rows[2], rows[3]);
        words[4 * half] = _mm256_unpacklo_epi64(low01, low23);
        words[4 * half + 1] = _mm256_unpackhi_epi64(low01, low23);
        words[4 * half + 2] = _mm256_unpacklo_epi64(high01, high23);
        words[4 * half + 3] = _mm256_unpackhi_epi64(high01, high23);
    }
}

AVX2 INLINE void load_block8(const char *const data[8], size_t offset, lanes8 block[16])
{
    __m256i words[16];

    load_words(data, offset, words);
    load_words(data, offset + MD5_BLOCK / 2, words + 8);
    UNROLLED
    for (size_t i = 0; i < 16; i++)
        block[i] = (lanes8)words[i];
}

AVX512 INLINE void load_block16(const char *const data[16], size_t offset, lanes16 block[16])
{
    lanes8 low[16];
    lanes8 high[16];

    load_block8(data, offset, low);
    load_block8(data + 8, offset, high);
    UNROLLED
    for (size_t i = 0; i < 16; i++)
        block[i] = (lanes16)_mm512_inserti64x4(_mm512_castsi256_si512((__m256i)low[i]),
                                               (__m256i)high[i], 1);
}

/* Each round's function. AVX-512 does any of them in one instruction, given its truth table. */
#define MIX_PLAIN(round, b, c, d)                \
    ((round) == 0   ? (d) ^ ((b) & ((c) ^ (d)))  \
     : (round) == 1 ? ((b) & (d)) | ((c) & ~(d)) \
     : (round) == 2 ? (b) ^ ((c) ^ (d))          \
                    : (c) ^ ((b) | ~(d)))
#define MIX_TERNARY(logic, type, round, b, c, d)                   \
    ((round) == 0   ? logic((type)(d), (type)(b), (type)(c), 0xb8) \
     : (round) == 1 ? logic((type)(d), (type)(b), (type)(c), 0xca) \
     : (round) == 2 ? logic((type)(d), (type)(b), (type)(c), 0x96) \
                    : logic((type)(d), (type)(b), (type)(c), 0x65))
#define MIX_128(...) (lanes4) MIX_TERNARY(_mm_ternarylogic_epi32, __m128i, __VA_ARGS__)
#define MIX_256(...) (lanes8) MIX_TERNARY(_mm256_ternarylogic_epi32, __m256i, __VA_ARGS__)
#define MIX_512(...) (lanes16) MIX_TERNARY(_mm512_ternarylogic_epi32, __m512i, __VA_ARGS__)

/* The body of a kernel. Speed is bound by the chain through `b`, so the empty asm keeps the
 * compiler from moving the additions that need not wait into it. `also` follows each step. */
#define RUN_BLOCKS(vector, load_block, mix, also)                               \
    vector state[4];                                                            \
    LOAD_STATE(state, lanes);                                                   \
    for (size_t offset = 0; offset < blocks * MD5_BLOCK; offset += MD5_BLOCK) { \
        vector a = state[0], b = state[1], c = state[2], d = state[3];          \
        vector block[16];                                                       \
        load_block(lanes->data, offset, block);                                 \
        UNROLLED for (unsigned i = 0; i < 64; i++)                              \
        {                                                                       \
            unsigned rotation = ROTATIONS[i / 16][i % 4];                       \
            vector sum = a + block[word_for_step(i)] + SINES[i];                \
            __asm__("" : "+v"(sum));                                            \
            sum += mix(i / 16, b, c, d);                                        \
            a = d, d = c, c = b;                                                \
            b += sum << rotation | sum >> (32 - rotation);                      \
            also;                                                               \
        }                                                                       \
        state[0] += a, state[1] += b, state[2] += c, state[3] += d;             \
    }                                                                           \
    STORE_STATE(state, lanes)

AVX2 static void avx2_eight(const struct lanes *lanes, size_t blocks)
{
    RUN_BLOCKS(lanes8, load_block8, MIX_PLAIN, (void)0);
}

AVX512 static void avx512_eight(const struct lanes *lanes, size_t blocks)
{
    RUN_BLOCKS(lanes8, load_block8, MIX_256, (void)0);
}

AVX512 static void avx512_sixteen(const struct lanes *lanes, size_t blocks)
{
    RUN_BLOCKS(lanes16, load_block16, MIX_512, (void)0);
}

/* MD5 waits on its chain most of the time, and so does SHA-256, which has another part of the
 * processor. Taken in turns, the two cost little more than one. */
struct riders {
    struct message before[4], now[4];
    const char *data[4];
};

/* Parts the lanes of MD5 from those of SHA-256. */
SHA INLINE void mount(const struct lanes *both, size_t count, struct lanes *md5, struct riders *r)
{
    UNROLLED
    for (size_t i = 0; i < 4; i++) {
        size_t lane = 2 * (i % count);
        uint32_t state[8];

        md5->state[i] = both->state[lane];
        md5->data[i] = both->data[lane];
        for (size_t k = 0; k < COUNT_OF(state); k++)
            state[k] = (uint32_t)both->state[lane + 1][k];
        r->before[i] = load_state(state);
        r->data[i] = both->data[lane + 1];
    }
}

/* Spreads a block of each of `count` messages over MD5's 64 steps. */
SHA INLINE void ride(struct riders *r, size_t count, size_t offset, size_t step)
{
    size_t i = step * count / 64;
    size_t quarter = step * count % 64 / 4;

    if (step * count % 4 != 0)
        return;
    if (quarter == 0)
        r->now[i] = r->before[i];
    four_rounds(&r->now[i], r->data[i] + offset, quarter);
    if (quarter < 15)
        return;
    r->before[i].abef = _mm_add_epi32(r->before[i].abef, r->now[i].abef);
    r->before[i].cdgh = _mm_add_epi32(r->before[i].cdgh, r->now[i].cdgh);
}

SHA INLINE void dismount(const struct riders *r, size_t count, const struct lanes *both)
{
    UNROLLED
    for (size_t i = 0; i < count; i++) {
        uint32_t state[8];

        store_state(&r->before[i], state);
        for (size_t k = 0; k < COUNT_OF(state); k++)
            both->state[2 * i + 1][k] = state[k];
    }
}

#define WITH_SHA256(name, target, mix, count)                                  \
    target static void name(const struct lanes *both, size_t blocks)           \
    {                                                                          \
        struct lanes md5, *lanes = &md5;                                       \
        struct riders riders;                                                  \
        mount(both, count, lanes, &riders);                                    \
        RUN_BLOCKS(lanes4, load_block4, mix, ride(&riders, count, offset, i)); \
        dismount(&riders, count, both);                                        \
    }

WITH_SHA256(avx2_one_pair, AVX2_SHA, MIX_PLAIN, 1)
WITH_SHA256(avx2_four_pairs, AVX2_SHA, MIX_PLAIN, 4)
WITH_SHA256(avx512_one_pair, AVX512_SHA, MIX_128, 1)
WITH_SHA256(avx512_four_pairs, AVX512_SHA, MIX_128, 4)

const struct lane_kernel MD5_SHA256_AVX2[] = { { 2, avx2_one_pair },
                                               { 8, avx2_four_pairs },
                                               { 0 } };
const struct lane_kernel MD5_SHA256_AVX512[] = { { 2, avx512_one_pair },
                                                 { 8, avx512_four_pairs },
                                                 { 0 } };
const struct lane_kernel MD5_AVX2[] = { { 8, avx2_eight }, { 0 } };
const struct lane_kernel MD5_AVX512[] = { { 8, avx512_eight }, { 16, avx512_sixteen }, { 0 } };

#endif
