#include "zip_name.h"

#include "archivist/core/stream/text.h"
#include "layout.h"

enum {
    UNICODE_PATH_ID = 0x7075,
    UNICODE_PATH_HEAD = 5, /* a version, and the CRC-32 of the name that the field was made for */
};

struct slice zip_extra_field(struct slice extra, unsigned id)
{
    while (extra.len >= 4 && load_le(extra.data + 2, 2) <= extra.len - 4) {
        struct slice data = slice_of(extra.data + 4, load_le(extra.data + 2, 2));

        if (load_le(extra.data, 2) == id)
            return data;
        extra = slice_from(extra, 4 + data.len);
    }
    return (struct slice){ NULL, 0 };
}

/* Many programs write UTF-8 without the flag that says so, and little else is valid UTF-8. */
static void decode(struct slice raw, struct slice extra, struct buf *out)
{
    struct slice field = zip_extra_field(extra, UNICODE_PATH_ID);

    if (field.len > UNICODE_PATH_HEAD && field.data[0] == 1 &&
        load_le(field.data + 1, 4) == crc32_extend(0, raw) &&
        !memchr(field.data + UNICODE_PATH_HEAD, '\0', field.len - UNICODE_PATH_HEAD))
        buf_add(out, slice_from(field, UNICODE_PATH_HEAD));
    else if (utf8_is_valid(raw) || !text_recode(raw, ZIP_CODE_PAGE, "UTF-8", out))
        buf_add(out, raw);
}

/* Elsewhere than on Windows, a payload file may have one in its name. */
static bool backslashes_separate(const char *name, bool is_from_windows)
{
    return is_from_windows || !memmem(name, strcspn(name, "\\"), "data/", strlen("data/"));
}

void zip_add_unpacked_name(struct buf *names, struct slice raw, struct slice extra,
                           bool is_from_windows)
{
    struct buf name = { 0 };

    decode(raw, extra, &name);
    if (backslashes_separate(buf_str(&name), is_from_windows))
        bag_turn_backslashes(&name);
    bag_add_tidy_name(names, buf_slice(&name));
    names->failed |= name.failed;
    buf_free(&name);
}
