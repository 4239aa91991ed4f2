#include "archivist/core/slice.h"

uint64_t load_le(const void *from, size_t size)
{
    uint64_t value = 0;

    while (size > 0)
        value = value << 8 | ((const uint8_t *)from)[--size];
    return value;
}

void store_le(void *to, uint64_t value, size_t size)
{
    for (size_t i = 0; i < size; i++, value >>= 8)
        ((uint8_t *)to)[i] = (uint8_t)value;
}

int ascii_hex_value(char c)
{
    if (ascii_is_digit(c))
        return c - '0';
    if (c >= 'a' && c <= 'f')
        return c - 'a' + 10;
    if (c >= 'A' && c <= 'F')
        return c - 'A' + 10;
    return -1;
}

static bool is_blank(char c)
{
    return c == ' ' || c == '\t' || c == '\r' || c == '\n';
}

struct slice slice_trim(struct slice s)
{
    while (s.len > 0 && is_blank(s.data[0]))
        s = slice_from(s, 1);
    while (s.len > 0 && is_blank(s.data[s.len - 1]))
        s.len--;
    return s;
}

bool slice_cut(struct slice *rest, char separator, struct slice *head)
{
    const char *at = rest->len > 0 ? memchr(rest->data, separator, rest->len) : NULL;

    *head = slice_of(rest->data, at ? (size_t)(at - rest->data) : rest->len);
    *rest = slice_from(*rest, head->len + (at != NULL));
    return at != NULL;
}

bool slice_to_u64(struct slice s, uint64_t *out)
{
    uint64_t value = 0;

    if (s.len == 0)
        return false;
    for (size_t i = 0; i < s.len; i++) {
        if (!ascii_is_digit(s.data[i]) || __builtin_mul_overflow(value, 10U, &value) ||
            __builtin_add_overflow(value, (unsigned)(s.data[i] - '0'), &value))
            return false;
    }
    *out = value;
    return true;
}

bool slice_equal_nocase(struct slice a, struct slice b)
{
    size_t i = 0;

    while (a.len == b.len && i < a.len && ascii_lower(a.data[i]) == ascii_lower(b.data[i]))
        i++;
    return a.len == b.len && i == a.len;
}

int slice_compare(struct slice a, struct slice b)
{
    size_t common = MIN(a.len, b.len);
    int order = common > 0 ? memcmp(a.data, b.data, common) : 0;

    return order != 0 ? order : (a.len > b.len) - (a.len < b.len);
}

uint64_t slice_hash(struct slice s)
{
    uint64_t hash = 0xcbf29ce484222325U; /* FNV-1a, and then SplitMix64's finish */

    for (size_t i = 0; i < s.len; i++)
        hash = (hash ^ (uint8_t)s.data[i]) * 0x100000001b3U;
    hash = (hash ^ hash >> 30) * 0xbf58476d1ce4e5b9U;
    hash = (hash ^ hash >> 27) * 0x94d049bb133111ebU;
    return hash ^ hash >> 31;
}
