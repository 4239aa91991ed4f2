#include "archivist/core/fs/privacy.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/xattr.h>

#include "archivist/core/fs/file.h"
#include "archivist/core/fs/xattrs.h"

static bool shuts_out_some(const struct privacy *privacy)
{
    return privacy->from_group || privacy->from_others;
}

void privacy_add(struct privacy *privacy, const char *path)
{
    struct stat info;

    if (stat(path, &info) != 0 || getxattr(path, XATTR_ACL, NULL, 0) > 0) {
        privacy->from_group = privacy->from_others = true;
        return;
    }

    /* The names in an archive are well known, so leave to enter it is leave to read it. */
    mode_t needed = S_ISDIR(info.st_mode) ? S_IROTH | S_IXOTH : S_IROTH;
    bool from_group = (info.st_mode >> 3 & needed) != needed;
    bool from_others = (info.st_mode & needed) != needed;
    if (!from_group && !from_others)
        return;
    if (privacy->has_group && privacy->group != info.st_gid)
        from_group = from_others = true;
    privacy->from_group |= from_group;
    privacy->from_others |= from_others;
    privacy->has_group = true;
    privacy->group = info.st_gid;
}

bool privacy_apply(const struct privacy *privacy, int fd, const char *path, struct error *err)
{
    struct stat info;

    if (!shuts_out_some(privacy))
        return true;
    if (fstat(fd, &info) != 0)
        return error_os(err, path, "examine");

    /* With another group, or an inherited ACL, either class may have members of both. */
    bool same_classes = info.st_gid == privacy->group && fgetxattr(fd, XATTR_ACL, NULL, 0) <= 0;
    mode_t mode = info.st_mode & ALLPERMS;
    if (privacy->from_group || !same_classes)
        mode &= ~(mode_t)S_IRWXG;
    if (privacy->from_others || !same_classes)
        mode &= ~(mode_t)S_IRWXO;
    if (mode == (info.st_mode & ALLPERMS) || fchmod(fd, mode) == 0)
        return true;
    return errno == EPERM || errno == ENOTSUP || error_os(err, path, "set permissions");
}

struct within {
    const struct privacy *privacy;
    const struct dir *dir;
};

static bool apply_to_entry(void *context, const char *name, struct error *err)
{
    const struct within *within = context;
    struct file file;

    if (!file_open(&file, within->dir, name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK, err))
        return false;

    bool ok = privacy_apply(within->privacy, file.fd, file.path.text, err);
    file_close(&file);
    return ok;
}

bool privacy_apply_within(const struct privacy *privacy, const struct dir *dir, struct error *err)
{
    struct within within = { privacy, dir };

    return !shuts_out_some(privacy) || dir_each(dir, apply_to_entry, &within, err);
}
