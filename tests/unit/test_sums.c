#include <openssl/evp.h>
#include <stdio.h>

#include "archivist/core/stream/checksums.h"
#include "unit.h"

enum {
    DATA_SIZE = 5 << 20,
};

static char data[DATA_SIZE];

struct supply {
    struct slice messages[2 * LANES_MAX + 1];
    size_t count, opened, closed;
    struct memory_reader readers[LANES_MAX];
    struct slice in_lane[LANES_MAX];
    unsigned kinds[LANES_MAX];
    size_t mix;     /* of kinds, for every message */
    uint64_t *seed; /* unless this chooses one for each */
};

static void assert_sums(const struct checksums *sums, struct slice message, unsigned kinds)
{
    static const char *const names[HASH_KINDS] = { "md5",      "sha1",       "sha224",
                                                   "sha256",   "sha384",     "sha512",
                                                   "sha3-224", "sha3-256",   "sha3-384",
                                                   "sha3-512", "blake2b512", "blake2s256" };

    assert_non_null(sums);
    assert_int_equal(sums->size, message.len);
    assert_int_equal(sums->crc, crc32_extend(0, message));
    for (enum hash_kind kind = 0; kind < HASH_KINDS; kind++) {
        unsigned char wanted[EVP_MAX_MD_SIZE];
        size_t len = 0;

        if (kinds & HASH_BIT(kind))
            EVP_Q_digest(NULL, names[kind], NULL, message.data, message.len, wanted, &len);
        assert_int_equal(sums->digests[kind].len, len);
        assert_memory_equal(sums->digests[kind].bytes, wanted, len);
    }
}

static bool open_next(void *context, unsigned lane, struct checksum_stream *stream)
{
    static const unsigned mixes[] = {
        HASH_BIT(HASH_MD5) | HASH_BIT(HASH_SHA256) | HASH_BIT(HASH_SHA512),
        HASH_BIT(HASH_MD5) | HASH_BIT(HASH_SHA512),
        HASH_BIT(HASH_MD5) | HASH_BIT(HASH_SHA256),
        HASH_BIT(HASH_SHA512),
        HASH_BIT(HASH_SHA256),
    };
    struct supply *supply = context;

    if (supply->opened == supply->count)
        return false;
    supply->in_lane[lane] = supply->messages[supply->opened++];
    supply->readers[lane] = memory_reader(supply->in_lane[lane], NULL);
    supply->kinds[lane] =
        mixes[(supply->seed ? random_below(supply->seed, 100) : supply->mix) % COUNT_OF(mixes)];
    *stream = (struct checksum_stream){ .in = &supply->readers[lane].reader,
                                        .kinds = supply->kinds[lane] };
    return true;
}

static void check_one(void *context, unsigned lane, const struct checksums *sums,
                      struct error *failure)
{
    struct supply *supply = context;

    assert_null(failure);
    assert_sums(sums, supply->in_lane[lane], supply->kinds[lane]);
    supply->closed++;
}

/* Each message starts at its own odd place. One in twenty also crosses a chunk's end. */
static void check_lanes(struct checksummer *checksummer, size_t count, size_t tail, uint64_t *seed)
{
    struct supply supply = { .count = count,
                             .mix = count + tail,
                             .seed = random_below(seed, 4) ? NULL : seed };

    for (size_t i = 0; i < count; i++) {
        size_t blocks = random_below(seed, 4) + (random_below(seed, 20) == 0 ? 510 : 0);

        supply.messages[i] =
            slice_of(data + random_below(seed, 1000), blocks * LANE_BLOCK_MAX + tail);
    }
    checksum_many(checksummer, &(struct checksum_feed){ &supply, open_next, check_one });
    assert_int_equal(supply.closed, count);
}

static void make_data(void)
{
    uint64_t seed = 1;

    for (size_t i = 0; i < DATA_SIZE; i++)
        data[i] = (char)random_below(&seed, 256);
}

TEST(every_lane_count_and_tail_length_agrees_with_openssl_on_each_path)
{
    struct checksummer checksummer = { .unit = lane_units() };
    uint64_t seed = 2;

    make_data();
    for (;; checksummer.unit++) {
        print_message("path: %s\n", checksummer.unit->name);
        for (size_t count = 0; count <= 2 * checksummer.unit->lanes + 1; count++) {
            for (size_t tail = 0; tail < LANE_BLOCK_MAX; tail++)
                check_lanes(&checksummer, count, tail, &seed);
        }
        if (checksummer.unit->lanes == 0)
            break;
    }
    checksummer_free(&checksummer);
}

TEST(a_lone_stream_gets_all_its_digests_with_or_without_a_second_thread)
{
    struct checksummer checksummer = { 0 };

    make_data();
    for (unsigned kinds = 0; kinds < HASH_BIT(HASH_KINDS); kinds += 331) {
        struct slice message = slice_of(data, DATA_SIZE - kinds);
        struct memory_reader in = memory_reader(message, NULL);
        struct checksums sums;
        struct error err;

        assert_true(checksum_one(&checksummer,
                                 &(struct checksum_stream){ .in = &in.reader, .kinds = kinds },
                                 kinds % 2, &sums, &err));
        assert_sums(&sums, message, kinds);
    }
    checksummer_free(&checksummer);
}

RUN_TESTS(cmocka_unit_test(every_lane_count_and_tail_length_agrees_with_openssl_on_each_path),
          cmocka_unit_test(a_lone_stream_gets_all_its_digests_with_or_without_a_second_thread))
