#include "archivist/core/hash/lanes.h"

#include <assert.h>

#include "archivist/core/hash/sha256_x86.h"
#include "lane_kernels.h"

static const uint64_t MD5_START[8] = { 0x67452301, 0xefcdab89, 0x98badcfe, 0x10325476 };
static const uint64_t SHA256_START[8] = {
    0x6a09e667, 0xbb67ae85, 0x3c6ef372, 0xa54ff53a, 0x510e527f, 0x9b05688c, 0x1f83d9ab, 0x5be0cd19,
};
static const uint64_t SHA512_START[8] = {
    0x6a09e667f3bcc908, 0xbb67ae8584caa73b, 0x3c6ef372fe94f82b, 0xa54ff53a5f1d36f1,
    0x510e527fade682d1, 0x9b05688c2b3e6c1f, 0x1f83d9abfb41bd6b, 0x5be0cd19137e2179,
};

static const struct algorithm {
    enum hash_kind kind;
    size_t block, word; /* in bytes; a message ends with its length in bits, in two words */
    bool is_big_endian;
    const uint64_t *first_state;
} algorithms[LANE_KINDS] = {
    [LANE_MD5] = { HASH_MD5, MD5_BLOCK, 4, false, MD5_START },
    [LANE_SHA256] = { HASH_SHA256, SHA256_BLOCK, 4, true, SHA256_START },
    [LANE_SHA512] = { HASH_SHA512, SHA512_BLOCK, 8, true, SHA512_START },
};

const struct lane_unit *lane_units(void)
{
    static const struct lane_unit openssl = { "OpenSSL", 0, { NULL } };

#ifdef __x86_64__
    static const struct lane_unit with_sha[] = {
        { "AVX-512 and SHA", 16, { MD5_AVX512, MD5_SHA256_AVX512, SHA512_AVX512 } },
        { "AVX2 and SHA", 8, { MD5_AVX2, MD5_SHA256_AVX2, SHA512_AVX2 } },
        { "AVX2", 8, { MD5_AVX2, NULL, SHA512_AVX2 } },
        { "OpenSSL", 0, { NULL } },
    };
    static const struct lane_unit without[] = {
        { "AVX-512", 16, { MD5_AVX512, NULL, SHA512_AVX512 } },
        { "AVX2", 8, { MD5_AVX2, NULL, SHA512_AVX2 } },
        { "OpenSSL", 0, { NULL } },
    };

    if (__builtin_cpu_supports("avx2"))
        return (sha256_x86_is_usable() ? with_sha : without) + !__builtin_cpu_supports("avx512vl");
#endif
    return &openssl;
}

static bool wants(const struct lane_message *message, enum lane_kind kind)
{
    return message->kinds & HASH_BIT(algorithms[kind].kind);
}

void lane_message_start(struct lane_message *message, const struct lane_unit *unit, unsigned kinds)
{
    message->kinds = kinds & (HASH_BIT(HASH_MD5) | HASH_BIT(HASH_SHA512));
    if (unit->kernels[LANE_SHA256] && kinds & HASH_BIT(HASH_MD5))
        message->kinds |= kinds & HASH_BIT(HASH_SHA256);

    for (enum lane_kind kind = 0; kind < LANE_KINDS; kind++) {
        struct lane_hash *hash = &message->hashes[kind];

        hash->kind = kind;
        memcpy(hash->state, algorithms[kind].first_state, sizeof hash->state);
        hash->size = 0;
        hash->unhashed = hash->padded = slice_of(hash->end, 0);
    }
}

static bool has_work(const struct lane_hash *hash)
{
    return hash->unhashed.len > 0;
}

bool lane_message_has_work(const struct lane_message *message)
{
    for (enum lane_kind kind = 0; kind < LANE_KINDS; kind++) {
        if (has_work(&message->hashes[kind]))
            return true;
    }
    return false;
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

static void add(struct lane_hash *hash, struct slice part, bool is_last)
{
    size_t whole = part.len - part.len % algorithms[hash->kind].block;

    assert(!has_work(hash) && (is_last || whole == part.len));
    hash->size += part.len;
    hash->unhashed = slice_of(part.data, whole);
    if (is_last)
        pad(hash, slice_from(part, whole));
    advance(hash, 0);
}

void lane_message_add(struct lane_message *message, struct slice part, bool is_last)
{
    for (enum lane_kind kind = 0; kind < LANE_KINDS; kind++) {
        if (wants(message, kind))
            add(&message->hashes[kind], part, is_last);
    }
}

/* Hashes as many blocks as all have. */
static void run_kernel(const struct lane_kernel *kernel, struct lane_hash *const *hashes,
                       size_t count)
{
    struct lanes lanes;
    size_t len = SIZE_MAX;

    for (size_t i = 0; i < kernel->width; i++) {
        struct lane_hash *hash = hashes[i % count];

        len = MIN(len, hash->unhashed.len);
        lanes.state[i] = hash->state;
        lanes.data[i] = hash->unhashed.data;
    }
    kernel->run(&lanes, len / algorithms[hashes[0]->kind].block);
    for (size_t i = 0; i < count; i++)
        advance(hashes[i], len);
}

static void run_kernels(const struct lane_kernel *kernels, struct lane_hash *const *hashes,
                        size_t count)
{
    while (count > 0) {
        const struct lane_kernel *kernel = kernels;

        while (kernel->width < count && kernel[1].width > 0)
            kernel++;

        size_t taken = MIN(count, kernel->width);
        run_kernel(kernel, hashes, taken);
        hashes += taken;
        count -= taken;
    }
}

/* SHA-256 brings its MD5 along. The two have the same blocks, and so stay in step. */
static size_t choose(struct lane_message *message, enum lane_kind kind, struct lane_hash **chosen)
{
    struct lane_hash *hashes = message->hashes;

    if (!has_work(&hashes[kind]) || (kind == LANE_MD5 && wants(message, LANE_SHA256)))
        return 0;
    chosen[0] = &hashes[kind == LANE_SHA256 ? LANE_MD5 : kind];
    if (kind != LANE_SHA256)
        return 1;
    chosen[1] = &hashes[kind];
    return 2;
}

void lane_unit_step(const struct lane_unit *unit, struct lane_message *const *messages,
                    size_t count)
{
    for (enum lane_kind kind = 0; kind < LANE_KINDS; kind++) {
        struct lane_hash *hashes[2 * LANES_MAX];
        size_t chosen = 0;

        for (size_t i = 0; i < count; i++)
            chosen += choose(messages[i], kind, hashes + chosen);
        run_kernels(unit->kernels[kind], hashes, chosen);
    }
}

static struct digest digest_of(const struct lane_hash *hash)
{
    const struct algorithm *algorithm = &algorithms[hash->kind];
    struct digest digest = { .len = (uint8_t)hash_size(algorithm->kind) };

    for (size_t i = 0; i < digest.len / algorithm->word; i++)
        store(algorithm, digest.bytes + i * algorithm->word, hash->state[i], algorithm->word);
    return digest;
}

void lane_message_finish(const struct lane_message *message, struct digest digests[HASH_KINDS])
{
    for (enum lane_kind kind = 0; kind < LANE_KINDS; kind++) {
        if (wants(message, kind))
            digests[algorithms[kind].kind] = digest_of(&message->hashes[kind]);
    }
}
