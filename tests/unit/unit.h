/* unit.h: cmocka, and what the unit tests share. */
#ifndef ARCHIVIST_TESTS_UNIT_H
#define ARCHIVIST_TESTS_UNIT_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#include <cmocka.h>

#include "archivist/core/stream/stream.h"

#define TEST(name) static void name(void **state __attribute__((unused)))

#define RUN_TESTS(...)                                     \
    int main(void)                                         \
    {                                                      \
        const struct CMUnitTest tests[] = { __VA_ARGS__ }; \
        return cmocka_run_group_tests(tests, NULL, NULL);  \
    }

#define assert_slice_equal(a, b)                          \
    do {                                                  \
        assert_int_equal((a).len, (b).len);               \
        assert_memory_equal((a).data, (b).data, (a).len); \
    } while (0)

/* A number below `bound`, from a generator (SplitMix64) that gives the same on every machine. */
static inline size_t random_below(uint64_t *seed, size_t bound)
{
    uint64_t z = *seed += 0x9e3779b97f4a7c15;

    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9;
    z = (z ^ z >> 27) * 0x94d049bb133111eb;
    return (size_t)((z ^ z >> 31) % bound);
}

/* Gives its bytes a few at a time, as a pipe may. */
struct trickle {
    struct reader reader;
    struct memory_reader source;
    uint64_t seed;
};

static inline bool trickle_read(struct reader *self, void *into, size_t cap, size_t *got,
                                struct error *err)
{
    struct trickle *trickle = (struct trickle *)self;
    size_t most = 1 + random_below(&trickle->seed, 7);

    return trickle->source.reader.read(&trickle->source.reader, into, MIN(cap, most), got, err);
}

static inline struct trickle trickle_of(struct slice bytes, uint64_t seed)
{
    return (struct trickle){ { trickle_read }, memory_reader(bytes, NULL), seed };
}

#endif
