/* The grammar of JSON. Every line of a PLC archive passes through here, so the scanner keeps its
 * position in a register, takes strings many bytes at a time and never recurses.
 *
 * Each scan_ function takes the position where its subject starts and returns the one after it,
 * or NULL with the reason noted in the scanner. */
#include "archivist/core/json/json.h"

#ifdef __SSE2__
#include <emmintrin.h>
#endif

#include "archivist/core/utf8.h"

#define HOT static inline __attribute__((always_inline))
#define LIKELY(condition) __builtin_expect(!!(condition), 1)

enum {
    MARKED = 64
};

struct scanner {
    const char *end;
    uint64_t marks; /* for the MARKED bytes before marked_end */
    const char *marked_end;
    size_t depth_used; /* by containers that scan_container() does not see */
    bool escaped;      /* some string had a backslash since this was last cleared */
    const char *failed_at;
    const char *problem;
};

static const char TOO_DEEP[] = "nested deeper than the limit of 512 levels";
static const char KEY_TWICE[] = "a key stands twice";

__attribute__((cold)) static const char *fail(struct scanner *s, const char *p, const char *problem)
{
    s->failed_at = p;
    s->problem = problem;
    return NULL;
}

HOT struct scanner scanner_for(const char *start, const char *end)
{
    return (struct scanner){ .end = end, .marked_end = start };
}

/* The byte at p, or NUL, which no rule accepts, at the end. */
HOT char peek(const struct scanner *s, const char *p)
{
    if (LIKELY(p < s->end))
        return *p;
    return '\0';
}

HOT const char *skip_space(const struct scanner *s, const char *p)
{
    if (LIKELY(peek(s, p) > ' '))
        return p;
    while (p < s->end && (*p == ' ' || *p == '\n' || *p == '\r' || *p == '\t'))
        p++;
    return p;
}

#ifdef __SSE2__
/* A bit for each of sixteen bytes that is not plain. */
HOT uint64_t mark_sixteen(const char *p)
{
    __m128i bytes = _mm_loadu_si128((const __m128i *)(const void *)p);
    __m128i backslashes = _mm_cmpeq_epi8(bytes, _mm_set1_epi8('\\'));

    /* Flipping one bit puts the quote next to the control characters, so one comparison catches
     * both. It is signed, so it also catches the bytes from 0x80 up. */
    __m128i flipped = _mm_xor_si128(bytes, _mm_set1_epi8('"' ^ ' '));
    __m128i others = _mm_cmplt_epi8(flipped, _mm_set1_epi8(' ' + 1));
    return (unsigned)_mm_movemask_epi8(_mm_or_si128(backslashes, others));
}
#endif

/* Passes the plain bytes of a string, which need no second look: printable ASCII but " and \.
 * Marks are kept from one string to the next, so that most ends are found by a shift alone. */
HOT const char *skip_plain(struct scanner *s, const char *p)
{
#ifdef __SSE2__
    for (;;) {
        if (p < s->marked_end) {
            uint64_t ahead = s->marks >> (MARKED - (s->marked_end - p));

            if (ahead != 0)
                return p + __builtin_ctzll(ahead);
            p = s->marked_end;
        }
        if (s->end - p < MARKED)
            break;
        s->marks = mark_sixteen(p) | mark_sixteen(p + 16) << 16 | mark_sixteen(p + 32) << 32 |
                   mark_sixteen(p + 48) << 48;
        s->marked_end = p + MARKED;
    }
    for (; s->end - p >= 16; p += 16) {
        uint64_t ahead = mark_sixteen(p);

        if (ahead != 0)
            return p + __builtin_ctzll(ahead);
    }
#endif
    while (p < s->end && (signed char)*p >= ' ' && *p != '"' && *p != '\\')
        p++;
    return p;
}

static const char *scan_escape(struct scanner *s, const char *p)
{
    char kind = peek(s, ++p);

    s->escaped = true;
    if (kind != 'u')
        return kind && strchr("\"\\/bfnrt", kind) ? p + 1 : fail(s, p, "unknown escape");
    for (int i = 0; i < 4; i++) {
        if (ascii_hex_value(peek(s, ++p)) < 0)
            return fail(s, p, "expected four hexadecimal digits");
    }
    return p + 1;
}

/* Whatever stopped skip_plain(), other than the closing quote. */
static const char *scan_special(struct scanner *s, const char *p)
{
    if (peek(s, p) == '\\')
        return scan_escape(s, p);
    if ((unsigned char)peek(s, p) < ' ')
        return fail(s, p, "a control character in a string");

    struct slice rest = slice_of(p, (size_t)(s->end - p));
    size_t len = utf8_next(rest, NULL);
    if (len > 0)
        return p + len;

    bool cut = rest.len < 4 && !memchr(rest.data, '"', rest.len);
    return fail(s, cut ? s->end : p, "not UTF-8");
}

HOT const char *scan_string(struct scanner *s, const char *p)
{
    for (p++; p; p = scan_special(s, p)) {
        p = skip_plain(s, p);
        if (LIKELY(peek(s, p) == '"'))
            return p + 1;
    }
    return NULL;
}

static const char *scan_digits(struct scanner *s, const char *p)
{
    if (!ascii_is_digit(peek(s, p)))
        return fail(s, p, "expected a digit");
    while (ascii_is_digit(peek(s, p)))
        p++;
    return p;
}

static const char *scan_number(struct scanner *s, const char *p)
{
    p += *p == '-';
    p = peek(s, p) == '0' ? p + 1 : scan_digits(s, p);
    if (p && peek(s, p) == '.')
        p = scan_digits(s, p + 1);
    if (p && (peek(s, p) == 'e' || peek(s, p) == 'E')) {
        p++;
        p = scan_digits(s, p + (peek(s, p) == '+' || peek(s, p) == '-'));
    }
    return p;
}

HOT const char *scan_word(struct scanner *s, const char *p, const char *word)
{
    for (; *word; word++, p++) {
        if (peek(s, p) != *word)
            return fail(s, p, "expected a value");
    }
    return p;
}

HOT const char *scan_scalar(struct scanner *s, const char *p)
{
    char first = peek(s, p);

    if (first == '"')
        return scan_string(s, p);
    if (first == '-' || ascii_is_digit(first))
        return scan_number(s, p);
    return scan_word(s, p, first == 't' ? "true" : first == 'f' ? "false" : "null");
}

HOT const char *scan_key(struct scanner *s, const char *p)
{
    return peek(s, p) == '"' ? scan_string(s, p) : fail(s, p, "expected a key in double quotes");
}

/* From the end of a key to the start of its value. */
HOT const char *scan_colon(struct scanner *s, const char *p)
{
    if (LIKELY(s->end - p > 1 && p[0] == ':' && p[1] > ' '))
        return p + 1;
    p = skip_space(s, p);
    return peek(s, p) == ':' ? skip_space(s, p + 1) : fail(s, p, "expected ':'");
}

static const char *scan_container(struct scanner *s, const char *p)
{
    char closers[JSON_DEPTH_MAX];
    size_t depth = 0;

    for (;;) {
        /* Here starts a value. */
        char first = peek(s, p);
        bool at_member = false;

        if (first == '{' || first == '[') {
            if (depth + s->depth_used == JSON_DEPTH_MAX)
                return fail(s, p, TOO_DEEP);
            closers[depth++] = first == '{' ? '}' : ']';
            p = skip_space(s, p + 1);
            at_member = peek(s, p) != closers[depth - 1];
        } else if (!(p = scan_scalar(s, p))) {
            return NULL;
        }

        /* Close containers until one has another member. */
        while (!at_member) {
            if (depth == 0)
                return p;
            p = skip_space(s, p);
            if (peek(s, p) == ',') {
                p = skip_space(s, p + 1);
                at_member = true;
            } else if (peek(s, p) == closers[--depth]) {
                p++;
            } else {
                return fail(s, p, "expected ',' or a closing bracket");
            }
        }
        if (closers[depth - 1] == '}' && !((p = scan_key(s, p)) && (p = scan_colon(s, p))))
            return NULL;
    }
}

HOT enum json_type type_of(char first)
{
    switch (first) {
    case '"':
        return JSON_STRING;
    case '{':
        return JSON_OBJECT;
    case '[':
        return JSON_ARRAY;
    case 'n':
        return JSON_NULL;
    case 't':
    case 'f':
        return JSON_BOOL;
    default:
        return JSON_NUMBER;
    }
}

HOT const char *scan_value(struct scanner *s, const char *p, struct json *out)
{
    enum json_type type = type_of(peek(s, p));

    s->escaped = false;
    const char *after = type >= JSON_ARRAY ? scan_container(s, p) : scan_scalar(s, p);
    if (after)
        *out = (struct json){ slice_of(p, (size_t)(after - p)), type, s->escaped };
    return after;
}

HOT const char *scan_member(struct scanner *s, const char *p, struct json *key, struct json *value)
{
    s->escaped = false;
    const char *after = scan_key(s, p);
    if (!after)
        return NULL;
    *key = (struct json){ slice_of(p, (size_t)(after - p)), JSON_STRING, s->escaped };
    p = scan_colon(s, after);
    return p ? scan_value(s, p, value) : NULL;
}

static const char *scan_picking(struct scanner *s, const char *p, const struct slice *keys,
                                size_t count, struct json *values)
{
    if (peek(s, p) != '{')
        return fail(s, p, "expected an object");
    s->depth_used = 1;
    p = skip_space(s, p + 1);
    if (peek(s, p) == '}')
        return p + 1;

    for (;; p = skip_space(s, p + 1)) {
        struct json key;
        struct json value;

        if (!(p = scan_member(s, p, &key, &value)))
            return NULL;
        size_t i = json_match(key, keys, count);
        if (i < count && values[i].type != JSON_ABSENT)
            return fail(s, key.text.data, KEY_TWICE);
        if (i < count)
            values[i] = value;
        p = skip_space(s, p);
        if (peek(s, p) != ',')
            return peek(s, p) == '}' ? p + 1 : fail(s, p, "expected ',' or '}'");
    }
}

/* Turns the end of a scan over all of `text` into a verdict. */
static bool finish(struct scanner *s, const char *p, struct slice text, struct error *err)
{
    if (p && (p = skip_space(s, p)) == s->end)
        return true;
    if (p)
        fail(s, p, "more text after the value");
    if (s->failed_at == s->end)
        return error_set(err, &FAULT_TRUNCATED, "truncated: the JSON ends early");

    struct slice before = slice_of(text.data, (size_t)(s->failed_at - text.data));
    struct slice line;
    size_t number = 1;
    while (slice_cut(&before, '\n', &line))
        number++;
    error_set(err, s->problem == TOO_DEEP ? &FAULT_LIMIT : &FAULT_CORRUPT, "%s", s->problem);
    if (number > 1)
        return error_wrap(err, "bad JSON at line %zu, column %zu", number, line.len + 1);
    return error_wrap(err, "bad JSON at column %zu", line.len + 1);
}

bool json_parse(struct slice text, struct json *out, struct error *err)
{
    struct scanner s = scanner_for(text.data, text.data + text.len);

    return finish(&s, scan_value(&s, skip_space(&s, text.data), out), text, err);
}

bool json_parse_first(struct slice text, struct json *out, struct error *err)
{
    struct scanner s = scanner_for(text.data, text.data + text.len);

    return scan_value(&s, skip_space(&s, text.data), out) || finish(&s, NULL, text, err);
}

bool json_pick(struct slice text, const struct slice *keys, size_t count, struct json *values,
               struct error *err)
{
    struct scanner s = scanner_for(text.data, text.data + text.len);

    for (size_t i = 0; i < count; i++)
        values[i] = (struct json){ 0 };
    return finish(&s, scan_picking(&s, skip_space(&s, text.data), keys, count, values), text, err);
}

struct json_iter json_iterate(struct json container)
{
    if (container.type < JSON_ARRAY)
        return (struct json_iter){ NULL, NULL };
    return (struct json_iter){ container.text.data + 1,
                               container.text.data + container.text.len - 1 };
}

bool json_next(struct json_iter *iter, struct json *key, struct json *value)
{
    struct scanner s = scanner_for(iter->pos, iter->end);

    if (!iter->pos)
        return false;

    /* The text was validated, so the scan fails only where the members end. */
    const char *p = skip_space(&s, iter->pos);
    p = skip_space(&s, p + (peek(&s, p) == ','));
    iter->pos = key ? scan_member(&s, p, key, value) : scan_value(&s, p, value);
    return iter->pos != NULL;
}

bool json_take(struct slice *rest, struct json *out)
{
    struct error ignored;

    if (!json_parse_first(*rest, out, &ignored))
        return false;
    *rest = slice_from(*rest, (size_t)(out->text.data - rest->data) + out->text.len);
    return true;
}

struct json json_get(struct json object, const char *key)
{
    const struct slice wanted = slice_str(key);
    struct json_iter iter = json_iterate(object);
    struct json name;
    struct json value;

    while (object.type == JSON_OBJECT && json_next(&iter, &name, &value)) {
        if (json_match(name, &wanted, 1) == 0)
            return value;
    }
    return (struct json){ 0 };
}
