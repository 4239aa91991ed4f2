#include "archivist/core/stream/compress.h"
#include "archivist/core/stream/hash_pair.h"
#include "archivist/core/stream/lines.h"
#include "archivist/core/stream/text.h"
#include "unit.h"

TEST(lines_do_not_depend_on_where_reads_end)
{
    static const struct slice wanted[] = { SLICE_INIT("one"), SLICE_INIT(""), SLICE_INIT("t\0o"),
                                           SLICE_INIT("three"), SLICE_INIT("last") };
    struct lines lines = { 0 };

    for (uint64_t seed = 0; seed < 200; seed++) {
        struct trickle in = trickle_of(SLICE("one\r\n\nt\0o\rthree\r\nlast"), seed);
        struct slice line;
        struct error err;

        lines_start(&lines, &in.reader, LINES_ANY, 5);
        for (size_t i = 0; i < COUNT_OF(wanted); i++) {
            assert_true(lines_next(&lines, &line, &err));
            assert_slice_equal(line, wanted[i]);
        }
        assert_true(lines.unfinished);
        assert_true(lines_next(&lines, &line, &err));
        assert_null(line.data);
    }
    lines_free(&lines);
}

TEST(utf16_is_converted_across_reads)
{
    struct buf utf16 = { 0 };
    struct buf utf8 = { 0 };
    struct buf found = { 0 };
    struct error err;

    buf_add(&utf16, SLICE("\xff\xfe"));
    for (int i = 0; i < 200; i++) {
        buf_add(&utf16, SLICE("a\0\x3d\xd8\x00\xde"));
        buf_add(&utf8, SLICE("a\xf0\x9f\x98\x80"));
    }
    struct trickle in = trickle_of(buf_slice(&utf16), 1);
    assert_true(text_slurp(&in.reader, SIZE_MAX, &found, &err));
    assert_slice_equal(buf_slice(&found), buf_slice(&utf8));

    in = trickle_of(slice_of(utf16.data, utf16.len - 1), 1);
    assert_false(text_slurp(&in.reader, SIZE_MAX, &found, &err));
    assert_ptr_equal(err.fault, &FAULT_TRUNCATED);
    buf_free(&utf16);
    buf_free(&utf8);
    buf_free(&found);
}

TEST(a_frame_cut_anywhere_is_truncated)
{
    const struct slice text = SLICE("again and again and again and again and again");
    struct compressor compressor = { .codec = CODEC_ZSTD, .level = 1, .checksum = true };
    struct decompressor decompressor = { 0 };
    struct buf frame = { 0 };
    struct buf found = { 0 };
    struct error err;

    assert_true(compressor_frame(&compressor, text, &frame, &err));
    for (size_t len = 0; len <= frame.len; len++) {
        struct trickle in = trickle_of(slice_of(frame.data, len), len);

        buf_clear(&found);
        assert_true(decompressor_start(&decompressor, CODEC_ZSTD, &in.reader, &err));
        assert_int_equal(reader_slurp(&decompressor.reader, SIZE_MAX, &found, &err),
                         len == frame.len);
        assert_ptr_equal(err.fault, &FAULT_TRUNCATED);
    }
    assert_slice_equal(buf_slice(&found), text);
    compressor_free(&compressor);
    decompressor_free(&decompressor);
    buf_free(&frame);
    buf_free(&found);
}

static void check_pair(struct hash_pair *pair, const struct slice messages[2], uint64_t *seed)
{
    struct hash_side *sides[] = { &pair->longer, &pair->shorter };
    struct memory_reader sources[2];
    struct hasher openssl = { 0 };
    struct error err;
    char into[700];

    for (size_t i = 0; i < 2; i++) {
        sources[i] = memory_reader(messages[i], NULL);
        sides[i]->in = &sources[i].reader;
    }
    while (sides[0]->in || sides[1]->in) {
        size_t i = random_below(seed, 2);
        struct reader *reader = &sides[i]->reader;
        struct digest found, expected;
        size_t got;

        if (!sides[i]->in)
            continue;
        assert_true(reader->read(reader, into, 1 + random_below(seed, sizeof into), &got, &err));
        if (got > 0)
            continue;
        assert_true(hash_side_finish(sides[i], &found, &err));
        assert_true(hasher_sha256(&openssl, messages[i], &expected, &err));
        assert_string_equal(digest_hex(&found).text, digest_hex(&expected).text);
        sides[i]->in = NULL;
    }
    hasher_free(&openssl);
}

static void check_pairs(bool use_unit)
{
    struct hash_pair pair = { 0 };
    uint64_t seed = 1;
    char data[6000];

    for (size_t i = 0; i < sizeof data; i++)
        data[i] = (char)random_below(&seed, 256);
    for (size_t len = 0; len < 3000; len++) {
        hash_pair_start(&pair, use_unit);
        check_pair(&pair, (struct slice[]){ { data, len }, { data + 3000, len * 7 % 3000 } },
                   &seed);
    }
    hash_pair_free(&pair);
}

TEST(a_pair_hashes_as_openssl_does_on_the_sha_unit)
{
    if (!sha256_x86_is_usable())
        skip();
    check_pairs(true);
}

TEST(a_pair_hashes_as_openssl_does_without_it)
{
    check_pairs(false);
}

RUN_TESTS(cmocka_unit_test(a_pair_hashes_as_openssl_does_on_the_sha_unit),
          cmocka_unit_test(a_pair_hashes_as_openssl_does_without_it),
          cmocka_unit_test(lines_do_not_depend_on_where_reads_end),
          cmocka_unit_test(utf16_is_converted_across_reads),
          cmocka_unit_test(a_frame_cut_anywhere_is_truncated))
