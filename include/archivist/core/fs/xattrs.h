/* xattrs.h: extended attributes, which on Linux include ACLs and capabilities.
 *
 * A file's list of them is one string of bytes, so it can be compared and copied as such. */
#ifndef ARCHIVIST_CORE_FS_XATTRS_H
#define ARCHIVIST_CORE_FS_XATTRS_H

#include "archivist/core/fs/dir.h"
#include "archivist/core/map.h"

#define XATTR_ACL "system.posix_acl_access"
#define XATTR_DEFAULT_ACL "system.posix_acl_default"

enum {
    XATTRS_MAX = 256 * 1024 /* bytes in one file's list */
};

struct xattr {
    const char *name;
    struct slice value;
};

void xattrs_add(struct buf *list, struct xattr xattr);

/* Takes the first one off a list. False at its end. */
bool xattrs_next(struct slice *list, struct xattr *xattr);

/* Replaces `list` with those of an open file, sorted by name. After a failure it has all that
 * could be read. A file system that knows of none is no failure. */
bool xattrs_read(int fd, struct buf *list, struct error *err);

/* The same for a symlink. */
bool xattrs_read_link(const struct dir *dir, const char *name, struct buf *list, struct error *err);

/* A symlink cannot be opened, and the calls for its attributes take no directory. This is a path
 * for them that passes through no other symlink of the tree. */
struct path xattrs_link_path(const struct dir *dir, const char *name);

/* Holds each different list once, at an address that does not change. A zeroed pool is valid. */
struct xattr_pool {
    struct map positions;
    ARRAY(char *) lists;
};

/* Points *list at the pool's copy. */
bool xattr_pool_keep(struct xattr_pool *pool, struct slice *list, struct error *err);
void xattr_pool_free(struct xattr_pool *pool);

#endif
