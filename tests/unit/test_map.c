#include <stdio.h>

#include "archivist/core/map.h"
#include "unit.h"

TEST(counts_as_an_array_does_also_after_being_cleared)
{
    struct map map = { 0 };
    uint64_t seed = 1;
    static const size_t sizes[] = { 3, 3000, 400, 60, 8, 1, 0, 4, 5, 6, 30 };

    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        size_t keys = sizes[i];
        uint64_t counts[3000] = { 0 };
        char key[32];

        for (size_t round = 0; round < 2 * keys; round++) {
            size_t n = random_below(&seed, keys);
            struct error err;
            bool added;

            snprintf(key, sizeof key, "%0*zu", (int)(n % 20), n);
            ++*map_insert(&map, slice_str(key), &added, &err);
            assert_int_equal(added, counts[n]++ == 0);
        }
        for (size_t n = 0; n < COUNT_OF(counts); n++) {
            snprintf(key, sizeof key, "%0*zu", (int)(n % 20), n);

            const uint64_t *found = map_find(&map, slice_str(key));
            assert_int_equal(found ? *found : 0, counts[n]);
        }
        map_clear(&map);
    }
    map_free(&map);
}

RUN_TESTS(cmocka_unit_test(counts_as_an_array_does_also_after_being_cleared))
