#include "archivist/core/human.h"

#include <inttypes.h>
#include <stdio.h>

#include "archivist/core/utf8.h"

struct human human_number(uint64_t n)
{
    struct human out;
    char digits[21];
    char *at = out.text;

    for (int len = snprintf(digits, sizeof digits, "%" PRIu64, n), i = 0; i < len; i++) {
        if (i > 0 && (len - i) % 3 == 0)
            *at++ = ',';
        *at++ = digits[i];
    }
    *at = '\0';
    return out;
}

struct human human_count(uint64_t n, const char *noun)
{
    struct human out;
    bool ends_in_y = n != 1 && slice_ends(slice_str(noun), SLICE("ry"));
    const char *plural = ends_in_y ? "ies" : "s";

    snprintf(out.text, sizeof out.text, "%.26s %.*s%s", human_number(n).text,
             (int)strnlen(noun, 30) - ends_in_y, noun, n == 1 ? "" : plural);
    return out;
}

struct human human_size(uint64_t bytes)
{
    struct human out;
    double value = (double)bytes / 1000;
    const char *prefix = "kMGTPE";

    if (bytes < 1000)
        return human_count(bytes, "byte");
    for (; value >= 999.95; prefix++)
        value /= 1000;
    snprintf(out.text, sizeof out.text, "%.1f %cB", value, *prefix);
    return out;
}

struct human human_duration(uint64_t seconds)
{
    static const struct {
        uint64_t seconds;
        const char *name;
    } units[] = { { 86400, "d" }, { 3600, "h" }, { 60, "min" }, { 1, "s" } };
    struct human out;

    snprintf(out.text, sizeof out.text, "%" PRIu64 " s", seconds);
    for (size_t i = 0; i + 1 < COUNT_OF(units); i++) {
        if (seconds < units[i].seconds)
            continue;
        snprintf(out.text, sizeof out.text, "%" PRIu64 " %s %" PRIu64 " %s",
                 seconds / units[i].seconds, units[i].name,
                 seconds % units[i].seconds / units[i + 1].seconds, units[i + 1].name);
        break;
    }
    return out;
}

static bool is_harmless(uint32_t c)
{
    bool controls = c < ' ' || (c >= 0x7f && c <= 0x9f);
    bool reorders = (c >= 0x2028 && c <= 0x202e) || (c >= 0x2066 && c <= 0x2069);

    return !controls && !reorders;
}

void human_escape(struct buf *out, struct slice text)
{
    size_t plain = 0;

    while (plain < text.len) {
        uint32_t c;
        size_t len = utf8_next(slice_from(text, plain), &c);

        if (len > 0 && is_harmless(c)) {
            plain += len;
            continue;
        }
        buf_add(out, slice_of(text.data, plain));
        buf_printf(out, "\\x%02x", (uint8_t)text.data[plain]);
        text = slice_from(text, plain + 1);
        plain = 0;
    }
    buf_add(out, text);
}
