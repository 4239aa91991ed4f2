#include "archivist/core/json/writer.h"

#include <inttypes.h>

#include "archivist/core/utf8.h"

static bool needs_escape(uint32_t c)
{
    return c < ' ' || c == '"' || c == '\\' || (c >= 0x7f && c <= 0x9f) || c == 0x2028 ||
           c == 0x2029;
}

static void add_escape(struct buf *out, uint32_t c)
{
    static const char letters[] = { ['\b'] = 'b', ['\t'] = 't', ['\n'] = 'n', ['\f'] = 'f',
                                    ['\r'] = 'r', ['"'] = '"',  ['\\'] = '\\' };

    if (c < sizeof letters && letters[c])
        buf_printf(out, "\\%c", letters[c]);
    else
        buf_printf(out, "\\u%04" PRIx32, c);
}

static void add_string(struct buf *out, struct slice text)
{
    size_t plain = 0; /* bytes at the front of `text` that go out as they are */

    buf_add_char(out, '"');
    while (plain < text.len) {
        uint32_t c = (uint8_t)text.data[plain];
        size_t len = c < 0x80 ? 1 : utf8_next(slice_from(text, plain), &c);

        if (len > 0 && !needs_escape(c)) {
            plain += len;
            continue;
        }
        buf_add(out, slice_of(text.data, plain));
        add_escape(out, len > 0 ? c : 0xdc00 + c);
        text = slice_from(text, plain + (len > 0 ? len : 1));
        plain = 0;
    }
    buf_add(out, text);
    buf_add_char(out, '"');
}

static void break_line(struct json_writer *w)
{
    if (w->indent)
        buf_printf(w->out, "\n%*s", (int)(2 * w->depth), "");
}

static void separate(struct json_writer *w)
{
    if (w->has_key) {
        w->has_key = false;
        return;
    }
    if (w->has_member)
        buf_add_char(w->out, ',');
    if (w->depth > 0)
        break_line(w);
    w->has_member = true;
}

static void add_colon(struct json_writer *w)
{
    buf_add_str(w->out, w->indent ? ": " : ":");
}

static void begin_value(struct json_writer *w, const char *key)
{
    separate(w);
    if (key) {
        add_string(w->out, slice_str(key));
        add_colon(w);
    }
}

void json_open(struct json_writer *w, const char *key, char bracket)
{
    begin_value(w, key);
    buf_add_char(w->out, bracket);
    w->depth++;
    w->has_member = false;
}

void json_close(struct json_writer *w, char bracket)
{
    w->depth--;
    if (w->has_member)
        break_line(w);
    buf_add_char(w->out, bracket);
    w->has_member = true;
}

void json_end_line(struct json_writer *w)
{
    json_close(w, '}');
    buf_add_char(w->out, '\n');
    w->has_member = false;
}

void json_put_text(struct json_writer *w, const char *key, struct slice text)
{
    begin_value(w, key);
    add_string(w->out, text);
}

void json_put_str(struct json_writer *w, const char *key, const char *text)
{
    if (text)
        json_put_text(w, key, slice_str(text));
    else
        json_put_raw(w, key, SLICE("null"));
}

void json_put_u64(struct json_writer *w, const char *key, uint64_t value)
{
    begin_value(w, key);
    buf_printf(w->out, "%" PRIu64, value);
}

void json_put_i64(struct json_writer *w, const char *key, int64_t value)
{
    begin_value(w, key);
    buf_printf(w->out, "%" PRId64, value);
}

void json_put_bool(struct json_writer *w, const char *key, bool value)
{
    json_put_raw(w, key, value ? SLICE("true") : SLICE("false"));
}

void json_put_digest(struct json_writer *w, const char *key, const struct digest *digest)
{
    json_put_str(w, key, digest_hex(digest).text);
}

void json_put_raw(struct json_writer *w, const char *key, struct slice json)
{
    begin_value(w, key);
    buf_add(w->out, json);
}

void json_put_member(struct json_writer *w, struct json key, struct json value)
{
    separate(w);
    buf_add(w->out, key.text);
    add_colon(w);
    buf_add(w->out, value.text);
}

void json_put_key(struct json_writer *w, struct slice key)
{
    separate(w);
    add_string(w->out, key);
    add_colon(w);
    w->has_key = true;
}

void json_put_unknown(struct json_writer *w, struct json object, const struct slice *known,
                      size_t count)
{
    struct json key;
    struct json value;

    for (struct json_iter iter = json_iterate(object); json_next(&iter, &key, &value);) {
        if (json_match(key, known, count) == count)
            json_put_member(w, key, value);
    }
}
