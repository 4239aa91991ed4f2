/* Puts what a server says about a failure into a message. */
#include "archivist/core/json/json.h"
#include "archivist/core/net/http.h"
#include "archivist/core/utf8.h"

/* The body itself, unless it is JSON with a message. That may lie in `room`. */
static struct slice message_of(struct slice body, struct buf *room)
{
    static const char *const keys[] = { "Message", "message", "error" };
    struct json object;
    struct error not_json;

    if (!json_parse_first(body, &object, &not_json) || object.type != JSON_OBJECT)
        return body;
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        if (json_decode(json_get(object, keys[i]), room))
            return buf_slice(room);
        buf_clear(room);
    }
    return SLICE("");
}

struct http_words http_words(struct slice body)
{
    struct http_words words = { { 0 } };
    struct buf room = { 0 };
    struct slice text = slice_trim(message_of(body, &room));

    /* Never cut a word: the start of a secret would not be known for one, and so not be hidden. */
    if (text.len > HTTP_WORDS_MAX) {
        for (text.len = HTTP_WORDS_MAX; text.len > 0 && (uint8_t)text.data[text.len] > ' ';)
            text.len--;
    }
    if (slice_starts(text, SLICE("<")) || !utf8_is_valid(text))
        text.len = 0;
    for (size_t i = 0; i < text.len; i++)
        words.text[i] = (char)((uint8_t)text.data[i] < ' ' ? ' ' : text.data[i]);
    buf_free(&room);
    return words;
}

bool http_reject_status(const struct http_reply *reply, const struct fault *fault,
                        struct error *err)
{
    struct http_words words = http_words(buf_slice(&reply->body));

    return error_set(err, fault, "the server answered HTTP %ld%s%s", reply->status,
                     words.text[0] ? ": " : "", words.text);
}
