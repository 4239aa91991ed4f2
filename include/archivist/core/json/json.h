/* json.h: reads RFC 8259 JSON in place.
 *
 * Parsing validates the whole text and allocates nothing. A value is a view of its own spelling,
 * so integers keep every digit, strings may hold NUL, and members that we do not understand can
 * be written back byte for byte. */
#ifndef ARCHIVIST_CORE_JSON_JSON_H
#define ARCHIVIST_CORE_JSON_JSON_H

#include "archivist/core/buf.h"

enum {
    JSON_DEPTH_MAX = 512
};

enum json_type {
    JSON_ABSENT,
    JSON_NULL,
    JSON_BOOL,
    JSON_NUMBER,
    JSON_STRING,
    JSON_ARRAY,
    JSON_OBJECT,
};

/* Borrows from the parsed text. A zeroed value is absent. */
struct json {
    struct slice text; /* valid JSON, with its quotes or brackets */
    enum json_type type;
    bool escaped; /* a string that has a backslash in it */
};

/* Validates one value with only white space around it. Text that could still become valid fails
 * with FAULT_TRUNCATED, other text with FAULT_CORRUPT or FAULT_LIMIT. */
bool json_parse(struct slice text, struct json *out, struct error *err);

/* The same, but ignores whatever follows the value. */
bool json_parse_first(struct slice text, struct json *out, struct error *err);

/* Takes the next value off a text that has several. False at the end, or where no value starts. */
bool json_take(struct slice *rest, struct json *out);

/* Validates an object and, in the same pass, sets values[i] to its member keys[i], or to absent.
 * One of these keys standing twice is FAULT_CORRUPT: readers would disagree on its value. */
bool json_pick(struct slice text, const struct slice *keys, size_t count, struct json *values,
               struct error *err);

/* Walks an object or an array; any other value has no members. */
struct json_iter {
    const char *pos, *end;
};
struct json_iter json_iterate(struct json container);

/* `key` must be given for an object, and NULL for an array. False after the last member. */
bool json_next(struct json_iter *iter, struct json *key, struct json *value);

/* The first member with this key. Absent if there is none, or `object` is no object. */
struct json json_get(struct json object, const char *key);

/* Absent and null both say nothing. */
static inline bool json_given(struct json value)
{
    return value.type > JSON_NULL;
}

/* What stands between a string's quotes, escapes unresolved; empty for other types. */
static inline struct slice json_spelling(struct json value)
{
    return value.type == JSON_STRING ? slice_of(value.text.data + 1, value.text.len - 2)
                                     : SLICE("");
}

/* Appends a string's text as UTF-8. A lone \udc80 to \udcff stands for the byte 80 to ff, as in
 * Python's file names. False if `value` is no string, or has any other lone surrogate. */
bool json_decode(struct json value, struct buf *out);

/* For json_view(). */
bool json_view_escaped(struct json value, char *room, size_t size, struct slice *out);

/* Gives a string's text in place or, if it has escapes, decoded into `room`.
 * False if `value` is no string, or its text is longer than `size`. */
static inline bool json_view(struct json value, char *room, size_t size, struct slice *out)
{
    if (value.escaped)
        return json_view_escaped(value, room, size, out);
    *out = json_spelling(value);
    return value.type == JSON_STRING && out->len <= size;
}

/* The position in `keys` of this string, or `count`. Keys are 1 to 64 bytes. */
size_t json_match(struct json value, const struct slice *keys, size_t count);

/* False unless the value is written as plain digits and fits. */
bool json_u64(struct json value, uint64_t *out);

/* The same, with an optional minus. */
bool json_i64(struct json value, int64_t *out);

#endif
