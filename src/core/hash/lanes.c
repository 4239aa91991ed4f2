#include "archivist/core/hash/lanes.h"

#include <assert.h>

#include "lane_kernels.h"

static const struct algorithm {
    enum hash_kind kind;
    size_t block, word; /* in bytes; a message ends with its length in bits, in two words */
    bool is_big_endian;
    uint64_t first_state[8];
} algorithms[LANE_KINDS] = {
    [LANE_MD5] = { HASH_MD5, MD5_BLOCK, 4, false, { 0x67452301, 0xefcdab89, 0x98badcfe, 0x10325476 } },
    [LANE_SHA512] = { HASH_SHA512, SHA512_BLOCK, 8, true,
                      { 0x6a09e667f3bcc908, 0xbb67ae8584caa73b, 0x3c6ef372fe94f82b, 0xa54ff53a5f1d36f1,
                        0x510e527fade682d1, 0x9b05688c2b3e6c1f, 0x1f83d9abfb41bd6b, 0x5be0cd19137e2179 } },
};

const struct lane_unit *lane_units(void)
{
    static const struct lane_unit units[] = {
#ifdef __x86_64__
        { "AVX-512", 16, { [LANE_MD5] = MD5_AVX512, [LANE_SHA512] = SHA512_AVX512 } },
        { "AVX2", 8, { [LANE_MD5] = MD5_AVX2, [LANE_SHA512] = SHA512_AVX2 } },
#endif
        { "OpenSSL", 0, { NULL } },
    };

#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2"))
        return &units[__builtin_cpu_supports("avx512vl") ? 0 : 1];
#endif
    return &units[COUNT_OF(units) - 1];
}

enum hash_kind lane_hash_kind(enum lane_kind kind)
{
    return algorithms[kind].kind;
}

void lane_hash_start(struct lane_hash *hash, enum lane_kind kind)
{
    hash->kind = kind;
    memcpy(hash->state, algorithms[kind].first_state, sizeof hash->state);
    hash->size = 0;
    hash->unhashed = hash->padded = slice_of(hash->end, 0);
}

static void store(const struct algorithm *algorithm, void *to, uint64_t value, size_t size)
{
    if (algorithm->is_big_endian)
        value = __builtin_bswap64(value) >> (64 - 8 * size);
    store_le(to, value, size);
}

/* `rest` is what the message has after its last whole block. */
static void pad(struct lane_hash *hash, struct slice rest)
{
    const struct algorithm *algorithm = &algorithms[hash->kind];
    const uint64_t bits = hash->size * 8;
    size_t len = (rest.len + 2 * algorithm->word < algorithm->block ? 1 : 2) * algorithm->block;

    memset(hash->end, 0, len);
    memcpy(hash->end, rest.data, rest.len);
    hash->end[rest.len] = '\x80';
    store(algorithm, hash->end + len - sizeof bits, bits, sizeof bits);
    hash->padded = slice_of(hash->end, len);
}

static void advance(struct lane_hash *hash, size_t len)
{
    hash->unhashed = slice_from(hash->unhashed, len);
    if (hash->unhashed.len > 0)
        return;
    hash->unhashed = hash->padded;
    hash->padded.len = 0;
}

void lane_hash_add(struct lane_hash *hash, struct slice part, bool is_last)
{
    size_t whole = part.len - part.len % algorithms[hash->kind].block;

    assert(!lane_hash_has_work(hash) && (is_last || whole == part.len));
    hash->size += part.len;
    hash->unhashed = slice_of(part.data, whole);
    if (is_last)
        pad(hash, slice_from(part, whole));
    advance(hash, 0);
}

/* Hashes as many blocks as all have. */
static void run_kernel(const struct lane_kernel *kernel, struct lane_hash *const *hashes,
                       size_t count)
{
    struct lanes lanes;
    size_t len = SIZE_MAX;

    for (size_t i = 0; i < kernel->width; i++) {
        struct lane_hash *hash = hashes[i < count ? i : 0];

        len = MIN(len, hash->unhashed.len);
        lanes.state[i] = hash->state;
        lanes.data[i] = hash->unhashed.data;
    }
    kernel->run(&lanes, len / algorithms[hashes[0]->kind].block);
    for (size_t i = 0; i < count; i++)
        advance(hashes[i], len);
}

void lane_hash_step(const struct lane_unit *unit, struct lane_hash *const *hashes, size_t count)
{
    while (count > 0) {
        const struct lane_kernel *kernel = unit->kernels[hashes[0]->kind];

        while (kernel->width < count && kernel[1].width > 0)
            kernel++;

        size_t taken = MIN(count, kernel->width);
        run_kernel(kernel, hashes, taken);
        hashes += taken;
        count -= taken;
    }
}

struct digest lane_hash_digest(const struct lane_hash *hash)
{
    const struct algorithm *algorithm = &algorithms[hash->kind];
    struct digest digest = { .len = (uint8_t)hash_size(algorithm->kind) };

    for (size_t i = 0; i < digest.len / algorithm->word; i++)
        store(algorithm, digest.bytes + i * algorithm->word, hash->state[i], algorithm->word);
    return digest;
}
