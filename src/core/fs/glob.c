#include "archivist/core/fs/glob.h"

#include <fnmatch.h>

#include "archivist/core/fs/path.h"

/* A part that is too long for this is no name that a file can have. */
static bool copy_part(char into[static PATH_MAX], struct slice part)
{
    if (part.len >= PATH_MAX)
        return false;
    memcpy(into, part.data, part.len);
    into[part.len] = '\0';
    return true;
}

static bool part_matches(struct slice part, struct slice name)
{
    char part_text[PATH_MAX];
    char name_text[PATH_MAX];

    return copy_part(part_text, part) && copy_part(name_text, name) &&
           fnmatch(part_text, name_text, 0) == 0;
}

/* A "**" that is last stands for one part or more. Only the latest one is ever tried again with a
 * further part, so the time is bounded by the product of the two lengths. */
bool glob_matches(struct slice pattern, struct slice path)
{
    struct slice retry_pattern = { 0 };
    struct slice retry_path = { 0 };
    struct slice part;
    struct slice name;

    for (;;) {
        bool more_parts = slice_cut(&pattern, '/', &part);

        if (slice_equal(part, SLICE("**"))) {
            if (!more_parts)
                return true;
            retry_pattern = pattern;
            retry_path = path;
            continue;
        }

        bool more_names = slice_cut(&path, '/', &name);
        if (more_parts == more_names && part_matches(part, name)) {
            if (!more_parts)
                return true;
            continue;
        }
        if (!retry_path.data || !slice_cut(&retry_path, '/', &name))
            return false;
        pattern = retry_pattern;
        path = retry_path;
    }
}

bool glob_leads_below(struct slice pattern, struct slice path)
{
    while ((pattern = path_dir_part(pattern)).len > 0) {
        if (glob_matches(pattern, path))
            return true;
    }
    return false;
}

struct slice glob_fixed_start(struct slice pattern)
{
    for (size_t i = 0; i < pattern.len; i++) {
        if (strchr("*?[\\", pattern.data[i]))
            return path_dir_part(slice_of(pattern.data, i));
    }
    return pattern;
}
