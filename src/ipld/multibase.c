#include "archivist/ipld/multibase.h"

#define LETTERS_AND_DIGITS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789"

static const struct alphabet {
    const char *digits;
    unsigned radix, bits; /* bits in a digit, or 0 if the radix is no power of two */
    char letter;
    bool caseless, padded;
} ALPHABETS[] = {
    [BASE16] = { "0123456789abcdef", 16, 4, 'f', true, false },
    [BASE32] = { "abcdefghijklmnopqrstuvwxyz234567", 32, 5, 'b', true, false },
    [BASE36] = { "0123456789abcdefghijklmnopqrstuvwxyz", 36, 0, 'k', true, false },
    [BASE58] = { "123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz", 58, 0, 'z', false,
                 false },
    [BASE64] = { LETTERS_AND_DIGITS "+/", 64, 6, 'm', false, false },
    [BASE64_PADDED] = { LETTERS_AND_DIGITS "+/", 64, 6, 'M', false, true },
    [BASE64_URL] = { LETTERS_AND_DIGITS "-_", 64, 6, 'u', false, false },
};

/* A number of any length, least significant place first. */
struct number {
    uint8_t *places;
    size_t len, cap;
};

static inline bool multiply_add(struct number *n, unsigned radix, unsigned factor, unsigned carry)
{
    for (size_t i = 0; i < n->len || carry > 0; i++) {
        if (i == n->cap)
            return false;
        if (i == n->len)
            n->places[n->len++] = 0;
        carry += n->places[i] * factor;
        n->places[i] = (uint8_t)(carry % radix);
        carry /= radix;
    }
    return true;
}

/* Puts the most significant place first, after `zeros` zeros. */
static bool reverse_digits(struct number *n, size_t zeros)
{
    if (zeros > n->cap - n->len)
        return false;
    memset(n->places + n->len, 0, zeros);
    n->len += zeros;
    for (size_t i = 0; i < n->len / 2; i++) {
        uint8_t place = n->places[i];

        n->places[i] = n->places[n->len - 1 - i];
        n->places[n->len - 1 - i] = place;
    }
    return true;
}

static size_t leading(struct slice s, char c)
{
    size_t count = 0;

    while (count < s.len && s.data[count] == c)
        count++;
    return count;
}

static size_t encode_number(const struct alphabet *a, struct slice bytes, char *into)
{
    struct number n = { (uint8_t *)into, 0, 2 * bytes.len };

    for (size_t i = 0; i < bytes.len; i++)
        multiply_add(&n, a->radix, 256, (uint8_t)bytes.data[i]);
    reverse_digits(&n, leading(bytes, 0));
    for (size_t i = 0; i < n.len; i++)
        into[i] = a->digits[n.places[i]];
    return n.len;
}

static size_t encode_bits(const struct alphabet *a, struct slice bytes, char *into)
{
    unsigned held = 0;
    unsigned count = 0;
    size_t len = 0;

    for (size_t i = 0; i < bytes.len; i++) {
        held = held << 8 | (uint8_t)bytes.data[i];
        for (count += 8; count >= a->bits; count -= a->bits)
            into[len++] = a->digits[held >> (count - a->bits) & (a->radix - 1)];
    }
    if (count > 0)
        into[len++] = a->digits[held << (a->bits - count) & (a->radix - 1)];
    while (a->padded && len % 4 != 0)
        into[len++] = '=';
    return len;
}

size_t base_encode(enum base base, struct slice bytes, char *into)
{
    const struct alphabet *a = &ALPHABETS[base];
    size_t len = (a->bits > 0 ? encode_bits : encode_number)(a, bytes, into);

    into[len] = '\0';
    return len;
}

size_t multibase_encode(enum base base, struct slice bytes, char *into)
{
    into[0] = ALPHABETS[base].letter;
    return 1 + base_encode(base, bytes, into + 1);
}

void base_append(struct buf *out, enum base base, struct slice bytes)
{
    char *room = buf_reserve(out, BASE_ROOM(bytes.len));

    if (room)
        buf_resize(out, out->len + base_encode(base, bytes, room));
}

static bool decode(const struct alphabet *a, bool upper, struct slice text, void *room, size_t size,
                   struct slice *out)
{
    struct number n = { room, 0, size };
    unsigned held = 0;
    unsigned count = 0;

    if (a->padded && text.len % 4 != 0)
        return false;
    for (int pads = 0; a->padded && pads < 2 && slice_ends(text, SLICE("=")); pads++)
        text.len--;
    for (size_t i = 0; i < text.len; i++) {
        const char *digit =
            memchr(a->digits, upper ? ascii_lower(text.data[i]) : text.data[i], a->radix);

        if (!digit)
            return false;
        if (a->bits == 0 && !multiply_add(&n, 256, a->radix, (unsigned)(digit - a->digits)))
            return false;
        held = held << a->bits | (unsigned)(digit - a->digits);
        count += a->bits;
        if (count >= 8 && n.len == size)
            return false;
        if (count >= 8)
            n.places[n.len++] = (uint8_t)(held >> (count -= 8));
    }
    if (a->bits == 0 ? !reverse_digits(&n, leading(text, a->digits[0]))
                     : count >= a->bits || (held & ((1U << count) - 1)) != 0)
        return false;
    *out = slice_of(room, n.len);
    return true;
}

bool base_decode(enum base base, struct slice text, void *room, size_t size, struct slice *out)
{
    return decode(&ALPHABETS[base], false, text, room, size, out);
}

bool multibase_decode(struct slice text, void *room, size_t size, struct slice *out)
{
    for (size_t i = 0; text.len > 0 && i < COUNT_OF(ALPHABETS); i++) {
        const struct alphabet *a = &ALPHABETS[i];

        if (a->letter == (a->caseless ? ascii_lower(text.data[0]) : text.data[0]))
            return decode(a, a->letter != text.data[0], slice_from(text, 1), room, size, out);
    }
    return false;
}
