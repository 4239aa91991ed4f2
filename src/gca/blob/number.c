/* The numbers that the text layers cut out of a file, spelled again. */
#include "decoder.h"

enum {
    GROUPS_MAX = 2041, /* of seven bits: the zigzag form of GCA_DIGITS_MAX digits */
    DIGITS_PER_DIVISION = 16,
};

/* Divides a number of `*count` groups, the lowest first, and gives the remainder. */
static uint64_t divide(uint8_t *groups, size_t *count, uint64_t divisor)
{
    uint64_t remainder = 0;

    for (size_t i = *count; i-- > 0;) {
        remainder = remainder << 7 | groups[i];
        groups[i] = (uint8_t)(remainder / divisor);
        remainder %= divisor;
    }
    while (*count > 0 && groups[*count - 1] == 0)
        --*count;
    return remainder;
}

/* Writes the decimal digits backwards from `end`, and sets *first to the last one written. */
static bool read_magnitude(struct gca_input *in, char *end, char **first, struct error *err)
{
    uint8_t groups[GROUPS_MAX];
    size_t count = 0;

    for (uint8_t byte = 0x80; byte & 0x80; groups[count++] = byte & 0x7f) {
        if (count == GROUPS_MAX)
            return error_set(err, &FAULT_LIMIT, "a number has more than the limit of %d digits",
                             GCA_DIGITS_MAX);
        if (!gca_input_byte(in, &byte, err))
            return false;
    }
    if (divide(groups, &count, 2) != 0)
        return gca_input_reject(in, "has a negative magnitude", err);
    do {
        uint64_t low = divide(groups, &count, 10000000000000000);
        int digits = 0;

        do {
            *--end = (char)('0' + low % 10);
            low /= 10;
        } while (count > 0 ? ++digits < DIGITS_PER_DIVISION : low > 0);
    } while (count > 0);
    *first = end;
    return true;
}

bool gca_number_copy(struct gca_input *in, struct writer *out, struct error *err)
{
    static const struct slice signs[] = { SLICE_INIT(""), SLICE_INIT("+"), SLICE_INIT("-") };
    static const struct slice zeros =
        SLICE_INIT("0000000000000000000000000000000000000000000000000000000000000000");
    char room[GCA_DIGITS_MAX + DIGITS_PER_DIVISION];
    char *first;
    uint64_t sign;
    uint64_t width;

    if (!gca_input_count(in, &sign, err) || !gca_input_count(in, &width, err) ||
        !read_magnitude(in, room + sizeof room, &first, err))
        return false;

    struct slice digits = slice_of(first, (size_t)(room + sizeof room - first));
    if (sign >= COUNT_OF(signs) || width < digits.len)
        return gca_input_reject(in, "has a number with a bad sign or width", err);

    bool ok = sign == 0 || out->write(out, signs[sign], err);
    for (uint64_t left = width - digits.len; ok && left > 0; left -= MIN(left, zeros.len))
        ok = out->write(out, slice_of(zeros.data, (size_t)MIN(left, zeros.len)), err);
    return ok && out->write(out, digits, err);
}
