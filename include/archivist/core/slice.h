/* slice.h: a borrowed run of bytes, which need not end in NUL and may hold it. */
#ifndef ARCHIVIST_CORE_SLICE_H
#define ARCHIVIST_CORE_SLICE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

/* Each evaluates an argument twice. */
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))

struct slice {
    const char *data; /* may be NULL only when len is 0 */
    size_t len;
};

/* A string literal as an initialiser, and as a value. */
/* clang-format off */
#define SLICE_INIT(literal) { "" literal, sizeof(literal) - 1 }
/* clang-format on */
#define SLICE(literal) ((struct slice)SLICE_INIT(literal))

/* The two arguments of "%.*s". */
#define SLICE_ARGS(s) (int)(s).len, (s).data

static inline struct slice slice_of(const void *data, size_t len)
{
    return (struct slice){ data, len };
}

static inline struct slice slice_str(const char *text)
{
    return slice_of(text, strlen(text));
}

static inline bool slice_starts(struct slice s, struct slice prefix)
{
    return s.len >= prefix.len && (prefix.len == 0 || memcmp(s.data, prefix.data, prefix.len) == 0);
}

static inline bool slice_equal(struct slice a, struct slice b)
{
    return a.len == b.len && slice_starts(a, b);
}

/* What follows the first n bytes, of which s must have that many. */
static inline struct slice slice_from(struct slice s, size_t n)
{
    return n == 0 ? s : slice_of(s.data + n, s.len - n);
}

static inline bool slice_ends(struct slice s, struct slice suffix)
{
    return s.len >= suffix.len && slice_equal(slice_from(s, s.len - suffix.len), suffix);
}

/* Moves the first n bytes of *rest to *head. False, with both left alone, if there are fewer. */
static inline bool slice_take(struct slice *rest, uint64_t n, struct slice *head)
{
    if (n > rest->len)
        return false;
    *head = slice_of(rest->data, (size_t)n);
    *rest = slice_from(*rest, (size_t)n);
    return true;
}

/* Drops `prefix` from the front of *s, if it is there. */
static inline bool slice_skip(struct slice *s, struct slice prefix)
{
    return slice_starts(*s, prefix) && slice_take(s, prefix.len, &prefix);
}

/* Little-endian integers of `size` bytes, at any alignment. */
uint64_t load_le(const void *from, size_t size);
void store_le(void *to, uint64_t value, size_t size);

/* Quick, well spread, and the same in every release, but no defence against chosen input. */
uint64_t slice_hash(struct slice s);

static inline bool ascii_is_digit(char c)
{
    return c >= '0' && c <= '9';
}

static inline char ascii_lower(char c)
{
    return (char)(c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c);
}

/* Negative, zero or positive, bytewise. */
int slice_compare(struct slice a, struct slice b);

/* Ignores the case of ASCII letters. */
bool slice_equal_nocase(struct slice a, struct slice b);

static inline bool slice_ends_nocase(struct slice s, struct slice suffix)
{
    return s.len >= suffix.len && slice_equal_nocase(slice_from(s, s.len - suffix.len), suffix);
}

/* The value of a hexadecimal digit in either case, or -1. */
int ascii_hex_value(char c);

/* Without leading and trailing spaces, tabs, CRs and LFs. */
struct slice slice_trim(struct slice s);

/* Moves what precedes the first `separator` from *rest to *head, and drops the separator.
 * Without one it moves everything and returns false. */
bool slice_cut(struct slice *rest, char separator, struct slice *head);

/* Reads decimal digits and nothing else. False if there are none, or on overflow. */
bool slice_to_u64(struct slice s, uint64_t *out);

#endif
