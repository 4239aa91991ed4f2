/* exclude.h: the patterns by which a user leaves paths out of a tree walk. */
#ifndef ARCHIVIST_CORE_FS_EXCLUDE_H
#define ARCHIVIST_CORE_FS_EXCLUDE_H

#include "archivist/core/buf.h"

/* As in .gitignore: a pattern without a slash inside it matches a name at any depth, and one that
 * ends in a slash matches only directories. A zeroed struct excludes nothing. */
struct excludes {
    const char *const *globs; /* borrowed */
    size_t count;
};

/* `path` is relative to the root. The answer holds only if `scratch` then passes buf_check(). */
bool excludes_match(const struct excludes *excludes, const char *path, bool is_dir,
                    struct buf *scratch);

#endif
