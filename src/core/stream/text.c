#include "archivist/core/stream/text.h"

#include <errno.h>

bool text_is_html(struct slice start)
{
    if (slice_starts(start, SLICE("\xef\xbb\xbf")))
        start = slice_from(start, 3);
    start = slice_trim(start);
    if (start.len < 3 || start.data[0] != '<')
        return false;

    /* Error pages open with a doctype, an XML declaration or any tag at all. */
    char next = start.data[1];
    return next == '!' || next == '?' || (next >= 'a' && next <= 'z') ||
           (next >= 'A' && next <= 'Z');
}

/* The encoding that these first bytes show, or NULL for UTF-8, and the length of its mark. */
static const char *detect_encoding(struct slice start, size_t *mark_len)
{
    static const struct {
        const char *encoding;
        struct slice mark;
        const char *shape; /* of ASCII without a mark: which bytes are NUL */
    } forms[] = {
        { NULL, SLICE_INIT("\xef\xbb\xbf"), "" },
        { "UTF-32LE", SLICE_INIT("\xff\xfe\0\0"), "x000" },
        { "UTF-32BE", SLICE_INIT("\0\0\xfe\xff"), "000x" },
        { "UTF-16LE", SLICE_INIT("\xff\xfe"), "x0x0" },
        { "UTF-16BE", SLICE_INIT("\xfe\xff"), "0x0x" },
    };
    char shape[] = "????";

    for (size_t i = 0; i < 4 && i < start.len; i++)
        shape[i] = start.data[i] ? 'x' : '0';
    for (size_t i = 0; i < COUNT_OF(forms); i++) {
        *mark_len = slice_starts(start, forms[i].mark) ? forms[i].mark.len : 0;
        if (*mark_len > 0 || strcmp(shape, forms[i].shape) == 0)
            return forms[i].encoding;
    }
    return NULL;
}

/* Replaces `converted` with the next piece of text, which is empty only at the end. */
static bool convert_more(struct text_reader *text, struct error *err)
{
    struct reader *source = &text->source.rest.reader;
    struct buf *pending = &text->pending;
    size_t got;

    buf_clear(&text->converted);
    text->given = 0;
    do {
        char *room = buf_reserve(pending, STREAM_CHUNK);
        if (!room)
            return error_no_memory(err);
        if (!source->read(source, room, STREAM_CHUNK, &got, err))
            return false;

        char *in = pending->data;
        size_t in_left = pending->len + got;
        size_t out_left = 4 * in_left; /* the most that UTF-8 takes for a character */
        char *out = buf_reserve(&text->converted, out_left);
        if (!out)
            return error_no_memory(err);

        /* EINVAL is a character cut by the end of the chunk: its start waits in `pending`. */
        if (iconv(text->converter, &in, &in_left, &out, &out_left) == (size_t)-1 && errno != EINVAL)
            return error_set(err, &FAULT_CORRUPT, "not valid %s text", text->encoding);
        if (got == 0 && in_left > 0)
            return error_set(err, &FAULT_TRUNCATED, "ends within a %s character", text->encoding);
        memmove(pending->data, in, in_left);
        buf_resize(pending, in_left);
        buf_resize(&text->converted, (size_t)(out - text->converted.data));
    } while (got > 0 && text->converted.len == 0);
    return true;
}

static bool text_read(struct reader *self, void *into, size_t cap, size_t *got, struct error *err)
{
    struct text_reader *text = (struct text_reader *)self;
    struct reader *source = &text->source.rest.reader;

    if (!text->converter)
        return source->read(source, into, cap, got, err);
    if (text->given == text->converted.len && !convert_more(text, err))
        return false;

    size_t left = text->converted.len - text->given;
    *got = left < cap ? left : cap;
    memcpy(into, buf_str(&text->converted) + text->given, *got);
    text->given += *got;
    return true;
}

bool text_reader_open(struct text_reader *text, struct reader *in, struct error *err)
{
    return text_reader_open_as(text, in, NULL, err);
}

bool text_reader_open_as(struct text_reader *text, struct reader *in, const char *encoding,
                         struct error *err)
{
    struct slice start;
    size_t mark_len;

    *text = (struct text_reader){ .reader = { text_read } };
    if (!peek_reader_open(&text->source, in, &start, err))
        return false;
    text->encoding = detect_encoding(start, &mark_len);
    text->marked = mark_len > 0;
    text->source.rest.bytes = slice_from(start, mark_len);
    if (!text->encoding && !text->marked)
        text->encoding = encoding;
    if (!text->encoding)
        return true;

    iconv_t converter = iconv_open("UTF-8", text->encoding);
    if ((intptr_t)converter == -1)
        return error_set(err, &FAULT_UNSUPPORTED, "cannot read text in %s", text->encoding);
    text->converter = converter;
    return true;
}

void text_reader_close(struct text_reader *text)
{
    if (text->converter)
        iconv_close(text->converter);
    text->converter = NULL;
    buf_free(&text->pending);
    buf_free(&text->converted);
}

bool text_recode(struct slice text, const char *from, const char *to, struct buf *out)
{
    char *in = (char *)text.data;
    size_t room = 4 * (text.len + 1);
    char *end = buf_reserve(out, room);
    iconv_t converter = iconv_open(to, from);

    if ((intptr_t)converter == -1)
        return false;

    bool ok = end && iconv(converter, &in, &text.len, &end, &room) == 0;
    iconv_close(converter);
    if (end)
        buf_resize(out, ok ? (size_t)(end - out->data) : out->len);
    return ok;
}

bool text_slurp(struct reader *in, size_t limit, struct buf *out, struct error *err)
{
    struct text_reader text;
    bool ok = text_reader_open(&text, in, err) && reader_slurp(&text.reader, limit, out, err);

    text_reader_close(&text);
    return ok;
}
