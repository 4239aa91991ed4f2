/* subdir.h: opens directories below a root, a part at a time and never through a symlink. So it
 * cannot be led outside the root, and paths may be longer than PATH_MAX. */
#ifndef ARCHIVIST_CORE_FS_SUBDIR_H
#define ARCHIVIST_CORE_FS_SUBDIR_H

#include "archivist/core/fs/file.h"

/* For one thread. It keeps the last directory open, since the next is usually the same.
 * Zero it, then set the first members. */
struct subdir {
    const struct dir *root;
    mode_t create_mode; /* of directories that are missing; 0 to create none */

    struct dir here;
    struct buf where;
};

/* Gives the directory at a safe path, or the root for an empty one; good until the next call.
 * A symlink or a file on the way is FAULT_IN_THE_WAY. */
const struct dir *subdir_enter(struct subdir *b, struct slice path, struct error *err);

/* The directory that `path` lies in. */
static inline const struct dir *subdir_enter_parent(struct subdir *b, const char *path,
                                                    struct error *err)
{
    return subdir_enter(b, path_dir_part(slice_str(path)), err);
}

void subdir_close(struct subdir *b);

#endif
