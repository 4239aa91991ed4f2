#include "archivist/core/stream/hash_pair.h"

#include <endian.h>

/* FIPS 180-4: the fractions of the square roots of the first primes. */
static const uint32_t FIRST_STATE[8] = {
    0x6a09e667, 0xbb67ae85, 0x3c6ef372, 0xa54ff53a, 0x510e527f, 0x9b05688c, 0x1f83d9ab, 0x5be0cd19,
};

static struct slice unhashed(const struct hash_side *side)
{
    return slice_from(buf_slice(&side->waiting), side->hashed);
}

/* Hashes the whole blocks of `data`, with what the shorter side has waiting if this is the longer.
 * Returns the rest. */
static struct slice take_blocks(struct hash_side *side, struct slice data)
{
    struct hash_side *rider = &side->pair->shorter;
    struct sha256_run runs[] = { { side->state, data.data },
                                 { rider->state, unhashed(rider).data } };
    size_t blocks = data.len / SHA256_BLOCK;
    size_t shared = side == rider ? 0 : MIN(blocks, unhashed(rider).len / SHA256_BLOCK);

    sha256_x86_run(runs, 2, shared);
    rider->hashed += shared * SHA256_BLOCK;
    runs[0].data += shared * SHA256_BLOCK;
    sha256_x86_run(runs, 1, blocks - shared);
    return slice_from(data, blocks * SHA256_BLOCK);
}

/* Leaves less than a block waiting. */
static void catch_up(struct hash_side *side)
{
    struct slice rest = take_blocks(side, unhashed(side));

    if (rest.len > 0)
        memmove(side->waiting.data, rest.data, rest.len);
    buf_resize(&side->waiting, rest.len);
    side->hashed = 0;
}

static void add(struct hash_side *side, struct slice data)
{
    if (side == &side->pair->shorter) {
        catch_up(side); /* with what has found no ride since the last read */
    } else {
        size_t wanted = MIN(data.len, SHA256_BLOCK - side->waiting.len);

        buf_add(&side->waiting, slice_of(data.data, wanted));
        catch_up(side);
        data = take_blocks(side, slice_from(data, wanted));
    }
    buf_add(&side->waiting, data);
}

static bool side_read(struct reader *self, void *into, size_t cap, size_t *got, struct error *err)
{
    struct hash_side *side = (struct hash_side *)self;

    if (!side->in->read(side->in, into, cap, got, err))
        return false;
    side->count += *got;
    if (side->pair->uses_unit)
        add(side, slice_of(into, *got));
    else
        hasher_update(&side->openssl, slice_of(into, *got));
    return buf_check(&side->waiting, err);
}

static void start_side(struct hash_pair *pair, struct hash_side *side)
{
    side->reader.read = side_read;
    side->pair = pair;
    side->count = side->hashed = 0;
    memcpy(side->state, FIRST_STATE, sizeof FIRST_STATE);
    buf_clear(&side->waiting);
    if (!pair->uses_unit)
        hasher_start(&side->openssl, HASH_BIT(HASH_SHA256));
}

void hash_pair_start(struct hash_pair *pair, bool use_unit)
{
    pair->uses_unit = use_unit;
    start_side(pair, &pair->longer);
    start_side(pair, &pair->shorter);
}

bool hash_side_finish(struct hash_side *side, struct digest *out, struct error *err)
{
    static const char padding[SHA256_BLOCK] = "\x80";
    const uint64_t bits = htobe64(side->count * 8);

    if (!side->pair->uses_unit)
        return hasher_finish(&side->openssl, HASH_SHA256, out, err);
    buf_add(&side->waiting,
            slice_of(padding, SHA256_BLOCK - (side->count + sizeof bits) % SHA256_BLOCK));
    buf_add(&side->waiting, slice_of(&bits, sizeof bits));
    if (!buf_check(&side->waiting, err))
        return false;
    catch_up(side);

    *out = (struct digest){ .len = sizeof side->state };
    for (size_t i = 0; i < COUNT_OF(side->state); i++)
        memcpy(out->bytes + 4 * i, &(uint32_t){ htobe32(side->state[i]) }, 4);
    return true;
}

void hash_pair_free(struct hash_pair *pair)
{
    buf_free(&pair->longer.waiting);
    buf_free(&pair->shorter.waiting);
    hasher_free(&pair->longer.openssl);
    hasher_free(&pair->shorter.openssl);
}
