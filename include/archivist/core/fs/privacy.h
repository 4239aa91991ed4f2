/* privacy.h: keeps an archive from being read by anyone who cannot read what it was made from. */
#ifndef ARCHIVIST_CORE_FS_PRIVACY_H
#define ARCHIVIST_CORE_FS_PRIVACY_H

#include <sys/stat.h>

#include "archivist/core/fs/dir.h"

/* Whom a source shuts out. A zeroed struct shuts out nobody. */
struct privacy {
    bool from_group, from_others;
    bool has_group;
    gid_t group;     /* of the source */
    mode_t withheld; /* whatever the group */
};

/* Adds whom the file or directory at `path` shuts out. One that cannot be opened is taken to shut
 * out all but its owner. */
void privacy_add(struct privacy *privacy, const char *path);

/* Adds whom an older file of the same archive shuts out. */
void privacy_inherit(struct privacy *privacy, mode_t mode);

/* Takes their permissions away from an open file or directory. A file system that has none is no
 * failure. */
bool privacy_apply(const struct privacy *privacy, int fd, const char *path, struct error *err);

/* The same for each file in a directory. */
bool privacy_apply_within(const struct privacy *privacy, const struct dir *dir, struct error *err);

#endif
