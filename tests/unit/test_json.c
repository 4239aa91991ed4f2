#include <cJSON.h>

#include "archivist/core/json/writer.h"
#include "archivist/core/utf8.h"
#include "unit.h"

static const struct fault *verdict(struct slice text)
{
    /* A block of the exact size, so that the address sanitizer sees any read past the end. */
    char *copy = malloc(text.len + (text.len == 0));
    struct json value;
    struct error err;

    if (text.data)
        memcpy(copy, text.data, text.len);
    bool ok = json_parse(slice_of(copy, text.len), &value, &err);
    free(copy);
    return ok ? NULL : err.fault;
}

static void invent_string(uint64_t *seed, struct buf *out)
{
    static const char *const pieces[] = {
        "a",
        "key",
        " ",
        "\\\"",
        "\\\\",
        "\\/",
        "\\n",
        "\\u00e9",
        "\\ud83d\\ude00",
        "\xc3\xa9",
        "{",
        "]",
        ",",
        "0123456789abcdefghijklmnopqrstu",
    };

    buf_add_char(out, '"');
    for (size_t n = random_below(seed, 6); n > 0; n--)
        buf_add_str(out, pieces[random_below(seed, COUNT_OF(pieces))]);
    buf_add_char(out, '"');
}

static void invent(uint64_t *seed, int depth, struct buf *out)
{
    static const char *const scalars[] = { "true", "false", "null", "0", "-12", "3.25e+2", "17" };
    static const char *const spaces[] = { "", "", "", " ", "\r\n\t" };
    size_t kind = depth == 0 ? 2 + random_below(seed, 2) : random_below(seed, depth < 4 ? 4 : 2);

    if (kind == 0) {
        buf_add_str(out, scalars[random_below(seed, COUNT_OF(scalars))]);
    } else if (kind == 1) {
        invent_string(seed, out);
    } else {
        buf_add_char(out, kind == 2 ? '[' : '{');
        for (size_t n = random_below(seed, 5); n > 0; n--) {
            buf_add_str(out, spaces[random_below(seed, COUNT_OF(spaces))]);
            if (kind == 3) {
                invent_string(seed, out);
                buf_printf(out, "%s:", spaces[random_below(seed, COUNT_OF(spaces))]);
            }
            invent(seed, depth + 1, out);
            buf_add_str(out, n > 1 ? "," : " ");
        }
        buf_add_char(out, kind == 2 ? ']' : '}');
    }
}

static void assert_text(struct json value, const char *wanted)
{
    struct buf text = { 0 };

    assert_true(json_decode(value, &text));
    assert_string_equal(buf_str(&text), wanted);
    buf_free(&text);
}

static void assert_same(struct json ours, const cJSON *theirs)
{
    const cJSON *child = theirs->child;
    struct json key;
    struct json value;

    assert_int_equal(ours.type == JSON_OBJECT, cJSON_IsObject(theirs));
    assert_int_equal(ours.type == JSON_ARRAY, cJSON_IsArray(theirs));
    assert_int_equal(ours.type == JSON_NUMBER, cJSON_IsNumber(theirs));
    assert_int_equal(ours.type == JSON_BOOL, cJSON_IsBool(theirs));
    if (ours.type == JSON_STRING)
        assert_text(ours, theirs->valuestring);
    for (struct json_iter iter = json_iterate(ours);
         json_next(&iter, ours.type == JSON_OBJECT ? &key : NULL, &value); child = child->next) {
        assert_non_null(child);
        if (ours.type == JSON_OBJECT)
            assert_text(key, child->string);
        assert_same(value, child);
    }
    assert_null(child);
}

TEST(reads_what_cjson_reads_and_calls_every_prefix_truncated)
{
    struct buf text = { 0 };
    uint64_t seed = 1;

    for (int round = 0; round < 1000; round++) {
        struct json value;
        struct error err;

        buf_clear(&text);
        invent(&seed, 0, &text);
        cJSON *theirs = cJSON_Parse(text.data);
        assert_non_null(theirs);
        assert_true(json_parse(buf_slice(&text), &value, &err));
        assert_same(value, theirs);
        cJSON_Delete(theirs);
        for (size_t len = 0; len < text.len; len++)
            assert_ptr_equal(verdict(slice_of(text.data, len)), &FAULT_TRUNCATED);
    }
    buf_free(&text);
}

TEST(accepts_no_mutation_that_cjson_refuses)
{
    static const char bytes[] = "{}[]\",:\\ 0-e.tn\x01\xff";
    struct buf text = { 0 };
    uint64_t seed = 2;
    int accepted = 0;

    for (int round = 0; round < 30000; round++) {
        buf_clear(&text);
        invent(&seed, 0, &text);
        text.data[random_below(&seed, text.len)] = bytes[random_below(&seed, sizeof bytes - 1)];
        /* The grammar allows half a surrogate pair; cJSON does not. */
        if (verdict(buf_slice(&text)) || strstr(text.data, "\\ud"))
            continue;

        cJSON *theirs = cJSON_ParseWithOpts(text.data, NULL, true);
        assert_non_null(theirs);
        cJSON_Delete(theirs);
        accepted++;
    }
    assert_true(accepted > 100);
    buf_free(&text);
}

TEST(refuses_what_lenient_parsers_let_through)
{
    static const char *const texts[] = {
        "{} x",      "[1,]",  "{\"a\":1,}", "01",     "[1.]",        "[.5]",  "+1",
        "[1e]",      "[nul]", "[NaN]",      "\"\t\"", "\"\\x\"",     "{1:2}", "[1 2]",
        "{\"a\" 1}", "[}",    "\f1",        "'a'",    "\"\\u12g4\"", "[--1]",
    };

    for (size_t i = 0; i < COUNT_OF(texts); i++)
        assert_ptr_equal(verdict(slice_str(texts[i])), &FAULT_CORRUPT);
}

TEST(a_byte_in_a_long_string_is_judged_alike_wherever_it_stands)
{
    char text[100];

    for (int byte = 0; byte <= UINT8_MAX; byte++) {
        bool is_ascii = byte < 0x80;
        bool is_plain = is_ascii && byte >= ' ' && byte != '"' && byte != '\\';

        for (size_t at = 1; at < sizeof text - 1; at++) {
            memset(text, 'x', sizeof text);
            text[0] = text[sizeof text - 1] = '"';
            text[at] = (char)byte;
            assert_int_equal(verdict(slice_of(text, sizeof text)) == NULL, is_plain);
            assert_int_equal(utf8_is_valid(slice_of(text, sizeof text)), is_ascii);
        }
    }
}

TEST(nesting_is_limited)
{
    char text[2 * (JSON_DEPTH_MAX + 1)];

    memset(text, '[', sizeof text / 2);
    memset(text + sizeof text / 2, ']', sizeof text / 2);
    assert_null(verdict(slice_of(text + 1, sizeof text - 2)));
    assert_ptr_equal(verdict(slice_of(text, sizeof text)), &FAULT_LIMIT);
}

TEST(picking_counts_the_outer_object_as_a_level)
{
    for (size_t levels = JSON_DEPTH_MAX; levels <= JSON_DEPTH_MAX + 1; levels++) {
        struct buf text = { 0 };
        struct error err = { 0 };

        buf_add_str(&text, "{\"a\":");
        for (size_t i = 0; i < 2 * (levels - 1); i++)
            buf_add_char(&text, i < levels - 1 ? '[' : ']');
        buf_add_char(&text, '}');
        assert_int_equal(json_pick(buf_slice(&text), NULL, 0, NULL, &err),
                         levels == JSON_DEPTH_MAX);
        assert_ptr_equal(err.fault, verdict(buf_slice(&text)));
        buf_free(&text);
    }
}

TEST(picks_members_by_meaning_and_refuses_one_that_stands_twice)
{
    static const struct slice keys[] = { SLICE_INIT("n"), SLICE_INIT("absent") };
    struct json values[COUNT_OF(keys)];
    struct error err;
    uint64_t n;

    assert_true(json_pick(SLICE("{\"x\":{\"n\":1},\"\\u006e\":18446744073709551615}"), keys, 2,
                          values, &err));
    assert_true(json_u64(values[0], &n));
    assert_int_equal(n, UINT64_MAX);
    assert_int_equal(values[1].type, JSON_ABSENT);
    assert_false(json_pick(SLICE("{\"n\":1,\"\\u006e\":2}"), keys, 2, values, &err));
}

TEST(any_bytes_survive_writing_and_reading)
{
    struct buf json = { 0 };
    struct buf back = { 0 };
    uint64_t seed = 3;

    for (int round = 0; round < 5000; round++) {
        char bytes[24];
        struct slice text = slice_of(bytes, random_below(&seed, sizeof bytes));
        struct json value;
        struct error err;

        for (size_t i = 0; i < text.len; i++)
            bytes[i] = (char)random_below(&seed, 256);
        buf_clear(&json);
        buf_clear(&back);
        json_put_text(&(struct json_writer){ .out = &json }, NULL, text);
        assert_true(json_parse(buf_slice(&json), &value, &err));
        assert_true(json_decode(value, &back));
        assert_slice_equal(buf_slice(&back), text);
    }
    buf_free(&json);
    buf_free(&back);
}

RUN_TESTS(cmocka_unit_test(reads_what_cjson_reads_and_calls_every_prefix_truncated),
          cmocka_unit_test(accepts_no_mutation_that_cjson_refuses),
          cmocka_unit_test(refuses_what_lenient_parsers_let_through),
          cmocka_unit_test(a_byte_in_a_long_string_is_judged_alike_wherever_it_stands),
          cmocka_unit_test(nesting_is_limited),
          cmocka_unit_test(picking_counts_the_outer_object_as_a_level),
          cmocka_unit_test(picks_members_by_meaning_and_refuses_one_that_stands_twice),
          cmocka_unit_test(any_bytes_survive_writing_and_reading))
