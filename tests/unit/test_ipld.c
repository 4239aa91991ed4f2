#include "archivist/ipld/cbor.h"
#include "unit.h"

TEST(every_base_gives_back_what_it_was_given)
{
    uint64_t seed = 1;

    for (int round = 0; round < 5000; round++) {
        uint8_t bytes[70];
        uint8_t room[sizeof bytes];
        char text[BASE_ROOM(sizeof bytes)];
        struct slice given = slice_of(bytes, random_below(&seed, sizeof bytes + 1));
        struct slice back;

        for (size_t i = 0; i < given.len; i++)
            bytes[i] = random_below(&seed, 3) == 0 ? 0 : (uint8_t)random_below(&seed, 256);
        multibase_encode((enum base)(round % (BASE64_URL + 1)), given, text);
        assert_true(multibase_decode(slice_str(text), room, given.len, &back));
        assert_slice_equal(back, given);
        assert_true(given.len == 0 ||
                    !multibase_decode(slice_str(text), room, given.len - 1, &back));
    }
}

TEST(no_second_spelling_is_read)
{
    static const char *const wrong[] = { "",      "f0",  "bab",   "ba",  "bAA", "mAB",
                                         "mAA==", "MAA", "MA===", "u+w", "z0",  "?a" };
    char room[8];
    struct slice out;

    for (size_t i = 0; i < COUNT_OF(wrong); i++)
        assert_false(multibase_decode(slice_str(wrong[i]), room, sizeof room, &out));
}

TEST(no_second_encoding_is_read)
{
    static const char *const wrong[] = {
        "",
        "1817",
        "1900ff",
        "5800",
        "9fff",
        "a2616201616101",
        "a2616101616101",
        "a262616101616201",
        "a10101",
        "c100",
        "d82a450155000000",
        "d82a4100",
        "f7",
        "f814",
        "f93c00",
        "fa3f800000",
        "fb7ff8000000000000",
        "fb7ff0000000000000",
        "61ff",
        "0000",
        "9bffffffffffffffff",
        "5bffffffffffffffff",
    };

    for (size_t i = 0; i < COUNT_OF(wrong); i++) {
        char room[16];
        struct slice bytes;
        struct cbor value;
        struct error err;

        assert_true(base_decode(BASE16, slice_str(wrong[i]), room, sizeof room, &bytes));
        assert_false(cbor_parse(bytes, &value, &err));
        assert_ptr_equal(err.fault, &FAULT_IPLD_ENCODING);
    }
}

RUN_TESTS(cmocka_unit_test(every_base_gives_back_what_it_was_given),
          cmocka_unit_test(no_second_spelling_is_read),
          cmocka_unit_test(no_second_encoding_is_read))
