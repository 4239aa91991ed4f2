#include "archivist/core/utf8.h"

size_t utf8_next(struct slice text, uint32_t *code_point)
{
    static const uint32_t least[] = { 0, 0, 0x80, 0x800, 0x10000 };
    const uint8_t *bytes = (const uint8_t *)text.data;
    uint32_t value = bytes[0];
    size_t len = 1;

    if (value >= 0x80) {
        len = value >= 0xf0 ? 4 : value >= 0xe0 ? 3 : 2;
        if (value < 0xc0 || value >= 0xf8 || text.len < len)
            return 0;
        value &= 0x7fU >> len;
        for (size_t i = 1; i < len; i++) {
            if ((bytes[i] & 0xc0) != 0x80)
                return 0;
            value = value << 6 | (bytes[i] & 0x3fU);
        }
        if (value < least[len] || value > 0x10ffff || (value >= 0xd800 && value <= 0xdfff))
            return 0;
    }
    if (code_point)
        *code_point = value;
    return len;
}

bool utf8_is_valid(struct slice text)
{
    if (utf8_is_ascii(text))
        return true;
    for (size_t len; text.len > 0; text = slice_from(text, len)) {
        if ((len = utf8_next(text, NULL)) == 0)
            return false;
    }
    return true;
}

bool utf8_is_ascii(struct slice text)
{
    uint64_t seen = 0;
    size_t i = 0;

    for (uint64_t word; text.len - i >= sizeof word; i += sizeof word) {
        memcpy(&word, text.data + i, sizeof word);
        seen |= word;
    }
    for (; i < text.len; i++)
        seen |= (uint8_t)text.data[i];
    return (seen & 0x8080808080808080U) == 0;
}

void utf8_append(struct buf *out, uint32_t code_point)
{
    static const uint8_t lead[] = { 0, 0x00, 0xc0, 0xe0, 0xf0 };
    size_t len = code_point < 0x80 ? 1 : code_point < 0x800 ? 2 : code_point < 0x10000 ? 3 : 4;
    uint8_t bytes[4];

    for (size_t i = len - 1; i > 0; i--, code_point >>= 6)
        bytes[i] = (uint8_t)(0x80 | (code_point & 0x3f));
    bytes[0] = (uint8_t)(lead[len] | code_point);
    buf_add(out, slice_of(bytes, len));
}
