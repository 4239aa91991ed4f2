/* acl.h: what a POSIX ACL means for a file that has only a mode. */
#ifndef ARCHIVIST_CORE_FS_ACL_H
#define ARCHIVIST_CORE_FS_ACL_H

#include <sys/stat.h>

#include "archivist/core/slice.h"

/* The most of `mode` that gives nobody more than this value of XATTR_ACL did. Beside an ACL the
 * group's bits are its mask, which may be far more than the group had. */
mode_t acl_narrow_mode(mode_t mode, struct slice acl);

/* The same by the ACL of an open file, if it has one. */
mode_t acl_narrow_mode_of(int fd, mode_t mode);

#endif
