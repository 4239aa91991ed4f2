#include "acl.h"

#include <errno.h>
#include <linux/posix_acl.h>
#include <sys/xattr.h>

#include "archivist/core/fs/xattrs.h"

/* A version, and then entries of a tag, permissions and an id; all little-endian. */
enum {
    HEADER_SIZE = 4,
    ENTRY_SIZE = 8,
    FIELD_SIZE = 2,
    ENTRIES_READ = 512,
};

mode_t acl_narrow_mode(mode_t mode, struct slice acl)
{
    const mode_t mask = mode >> 3 & S_IRWXO;
    mode_t group = mask;
    mode_t others = mode & S_IRWXO;

    if (acl.len % ENTRY_SIZE != HEADER_SIZE)
        group = others = 0;
    for (size_t at = HEADER_SIZE; at + ENTRY_SIZE <= acl.len; at += ENTRY_SIZE) {
        uint64_t tag = load_le(acl.data + at, FIELD_SIZE);
        mode_t allowed = (mode_t)load_le(acl.data + at + FIELD_SIZE, FIELD_SIZE) & mask;

        /* Whoever was named now counts as one of the group, or of the others. */
        if (tag == ACL_GROUP_OBJ || tag == ACL_USER)
            group &= allowed;
        if (tag == ACL_GROUP || tag == ACL_USER)
            others &= allowed;
    }
    return (mode & ~(mode_t)(S_IRWXG | S_IRWXO)) | group << 3 | others;
}

mode_t acl_narrow_mode_of(int fd, mode_t mode)
{
    char acl[HEADER_SIZE + ENTRIES_READ * ENTRY_SIZE];
    ssize_t len = fgetxattr(fd, XATTR_ACL, acl, sizeof acl);

    if (len < 0 && errno != ERANGE)
        return mode;
    return acl_narrow_mode(mode, slice_of(acl, (size_t)MAX(len, 0)));
}
