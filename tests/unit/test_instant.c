#include <time.h>

#include "archivist/core/instant.h"
#include "unit.h"

TEST(agrees_with_the_c_library_over_eight_thousand_years)
{
    uint64_t seed = 1;

    for (int round = 0; round < 20000; round++) {
        time_t seconds = (time_t)random_below(&seed, 280000000000) - 30000000000;
        struct instant back;
        struct tm parts;
        char wanted[40];

        assert_true(strftime(wanted, sizeof wanted, "%FT%T.250Z", gmtime_r(&seconds, &parts)));
        assert_string_equal(instant_format((struct instant){ seconds, 250000000 }, 3).text, wanted);
        assert_true(instant_parse(slice_str(wanted), &back));
        assert_int_equal(instant_to_millis(back), seconds * 1000 + 250);
    }
}

TEST(every_tools_spelling_is_the_same_instant)
{
    static const char *const spellings[] = {
        "2023-03-01T01:55:44.5Z",
        "2023-03-01T01:55:44.500000000Z",
        "2023-03-01T01:55:44.500+00:00",
        "2023-02-28T21:25:44.50-04:30",
    };

    for (size_t i = 0; i < COUNT_OF(spellings); i++) {
        struct instant time;

        assert_true(instant_parse(slice_str(spellings[i]), &time));
        assert_int_equal(instant_to_millis(time), 1677635744500);
    }
}

TEST(refuses_what_is_no_time)
{
    static const char *const texts[] = {
        "",
        "2023-03-01",
        "2023-03-01T00:00:00",
        "2023-02-29T00:00:00Z",
        "2023-13-01T00:00:00Z",
        "2023-03-01T24:00:00Z",
        "2023-03-01T00:00:00.Z",
        "2023-03-01T00:00:00Zx",
        "2023-03-01T00:00:00+0000",
    };
    struct instant time;

    for (size_t i = 0; i < COUNT_OF(texts); i++)
        assert_false(instant_parse(slice_str(texts[i]), &time));
}

RUN_TESTS(cmocka_unit_test(agrees_with_the_c_library_over_eight_thousand_years),
          cmocka_unit_test(every_tools_spelling_is_the_same_instant),
          cmocka_unit_test(refuses_what_is_no_time))
