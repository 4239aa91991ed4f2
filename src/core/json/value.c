/* The meaning of values that the scanner has validated. */
#include "archivist/core/json/json.h"

#include "archivist/core/utf8.h"

enum {
    KEY_MAX = 64,
    UNICODE_ESCAPE_LEN = 6, /* \uXXXX */
};

static uint32_t escaped_unit(struct slice escape)
{
    uint32_t unit = 0;

    for (size_t i = 2; i < UNICODE_ESCAPE_LEN; i++)
        unit = unit << 4 | (uint32_t)ascii_hex_value(escape.data[i]);
    return unit;
}

/* Takes the \u escape, or the pair of them, off the front of *rest. */
static bool decode_unicode(struct slice *rest, struct buf *out)
{
    uint32_t unit = escaped_unit(*rest);

    *rest = slice_from(*rest, UNICODE_ESCAPE_LEN);
    if (unit < 0xd800 || unit > 0xdfff) {
        utf8_append(out, unit);
        return true;
    }
    if (unit >= 0xdc80 && unit <= 0xdcff) {
        buf_add_char(out, (char)(unit & 0xff));
        return true;
    }

    uint32_t low = slice_starts(*rest, SLICE("\\u")) ? escaped_unit(*rest) : 0;
    if (unit >= 0xdc00 || low < 0xdc00 || low > 0xdfff)
        return false;
    *rest = slice_from(*rest, UNICODE_ESCAPE_LEN);
    utf8_append(out, 0x10000 + ((unit - 0xd800) << 10) + (low - 0xdc00));
    return true;
}

bool json_decode(struct json value, struct buf *out)
{
    static const char letters[] = "bfnrt\"\\/";
    static const char meanings[] = "\b\f\n\r\t\"\\/";
    struct slice rest = json_spelling(value);

    for (const char *escape; (escape = memchr(rest.data, '\\', rest.len));) {
        size_t plain = (size_t)(escape - rest.data);

        buf_add(out, slice_of(rest.data, plain));
        rest = slice_from(rest, plain);
        if (escape[1] != 'u') {
            buf_add_char(out, meanings[strchr(letters, escape[1]) - letters]);
            rest = slice_from(rest, 2);
        } else if (!decode_unicode(&rest, out)) {
            return false;
        }
    }
    buf_add(out, rest);
    return value.type == JSON_STRING;
}

bool json_view_escaped(struct json value, char *room, size_t size, struct slice *out)
{
    struct buf text = { 0 };
    bool ok = json_decode(value, &text) && !text.failed && text.len <= size;
    if (ok)
        *out = slice_of(memcpy(room, buf_str(&text), text.len), text.len);
    buf_free(&text);
    return ok;
}

size_t json_match(struct json value, const struct slice *keys, size_t count)
{
    char room[KEY_MAX];
    struct slice text;
    size_t i = 0;

    if (!json_view(value, room, sizeof room, &text))
        return count;
    /* Most keys differ in length or in their first byte, and so need no call to memcmp(). */
    while (i < count &&
           !(text.len == keys[i].len && *text.data == *keys[i].data && slice_equal(text, keys[i])))
        i++;
    return i;
}

bool json_u64(struct json value, uint64_t *out)
{
    return value.type == JSON_NUMBER && slice_to_u64(value.text, out);
}

bool json_i64(struct json value, int64_t *out)
{
    bool negative = slice_starts(value.text, SLICE("-"));
    uint64_t magnitude;

    value.text = slice_from(value.text, negative);
    if (!json_u64(value, &magnitude) || magnitude > (uint64_t)INT64_MAX + negative)
        return false;
    *out = (int64_t)(negative ? 0 - magnitude : magnitude);
    return true;
}
