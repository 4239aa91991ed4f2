#include "names.h"

#include <stdlib.h>
#include <utf8proc.h>

#include "archivist/core/fs/file.h"
#include "archivist/core/utf8.h"

void bag_normalise(struct slice name, bool fold_case, struct buf *out)
{
    utf8proc_option_t options = UTF8PROC_STABLE | UTF8PROC_COMPOSE;
    utf8proc_uint8_t *mapped = NULL;
    utf8proc_ssize_t len = -1;

    if (!utf8_is_ascii(name))
        len = utf8proc_map((const utf8proc_uint8_t *)name.data, (utf8proc_ssize_t)name.len, &mapped,
                           fold_case ? options | UTF8PROC_CASEFOLD : options);
    if (len >= 0)
        name = slice_of(mapped, (size_t)len);

    size_t start = out->len;
    buf_add(out, name);
    for (size_t i = start; fold_case && i < out->len; i++)
        out->data[i] = ascii_lower(out->data[i]);
    free(mapped);
}

const char *bag_system_file_note(const char *path)
{
    const char *name = path_base(path);

    if (strcmp(name, ".DS_Store") == 0 || strcmp(name, "Icon\r") == 0 ||
        slice_starts(slice_str(name), SLICE("._")))
        return " (macOS makes and drops such files by itself)";
    if (strcmp(name, "Thumbs.db") == 0 || strcmp(name, "desktop.ini") == 0)
        return " (Windows makes and drops such files by itself)";
    return "";
}
