#include "archivist/core/fs/exclude.h"

#include <fnmatch.h>
#include <stdio.h>

#include "archivist/core/fs/file.h"

/* The pattern's parts are C strings in a row, up to `end`. A part "**" stands for any directories.
 */
static bool parts_match(const char *part, const char *end, struct slice path)
{
    const char *next = part + strlen(part) + 1;
    bool any_depth = strcmp(part, "**") == 0;
    char name[NAME_MAX + 1];
    struct slice first;

    if (any_depth && (next > end || parts_match(next, end, path)))
        return true;

    bool deeper = slice_cut(&path, '/', &first);
    if (any_depth)
        return deeper && parts_match(part, end, path);
    snprintf(name, sizeof name, "%.*s", SLICE_ARGS(first));
    return fnmatch(part, name, 0) == 0 &&
           (next > end ? !deeper : deeper && parts_match(next, end, path));
}

static bool glob_matches(struct buf *scratch, const char *glob, const char *path, bool is_dir)
{
    struct slice pattern = path_tidy(glob + (glob[0] == '/'));
    bool anchored = pattern.data != glob || memchr(pattern.data, '/', pattern.len);

    buf_clear(scratch);
    for (size_t i = 0; i < pattern.len; i++)
        buf_add(scratch, pattern.data[i] == '/' ? SLICE("\0") : slice_of(&pattern.data[i], 1));
    return (is_dir || !slice_ends(slice_str(glob), SLICE("/"))) &&
           parts_match(buf_str(scratch), buf_str(scratch) + scratch->len,
                       slice_str(anchored ? path : path_base(path)));
}

bool excludes_match(const struct excludes *excludes, const char *path, bool is_dir,
                    struct buf *scratch)
{
    for (size_t i = 0; i < excludes->count; i++) {
        if (glob_matches(scratch, excludes->globs[i], path, is_dir))
            return true;
    }
    return false;
}
