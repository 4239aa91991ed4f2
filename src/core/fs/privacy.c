#include "archivist/core/fs/privacy.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "acl.h"
#include "archivist/core/fs/file.h"
#include "archivist/core/fs/xattrs.h"

static bool shuts_out_some(const struct privacy *privacy)
{
    return privacy->from_group || privacy->from_others || privacy->withheld;
}

/* Gives it the mode that says no more than its ACL. Opens no device or pipe. */
static bool examine(const char *path, struct stat *info)
{
    if (stat(path, info) != 0 || !(S_ISREG(info->st_mode) || S_ISDIR(info->st_mode)))
        return false;

    int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (fd < 0)
        return false;
    info->st_mode = acl_narrow_mode_of(fd, info->st_mode);
    close(fd);
    return true;
}

void privacy_add(struct privacy *privacy, const char *path)
{
    struct stat info;

    if (!examine(path, &info)) {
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

void privacy_inherit(struct privacy *privacy, mode_t mode)
{
    if (!(mode & S_IRGRP))
        privacy->withheld |= S_IRWXG;
    if (!(mode & S_IROTH))
        privacy->withheld |= S_IRWXO;
}

bool privacy_apply(const struct privacy *privacy, int fd, const char *path, struct error *err)
{
    struct stat info;

    if (!shuts_out_some(privacy))
        return true;
    if (fstat(fd, &info) != 0)
        return error_os(err, path, "examine");

    /* With another group, or an inherited ACL, either class may have members of both. */
    bool mixed = (privacy->from_group || privacy->from_others) &&
                 (info.st_gid != privacy->group || fgetxattr(fd, XATTR_ACL, NULL, 0) > 0);
    mode_t mode = info.st_mode & ALLPERMS & ~privacy->withheld;
    if (privacy->from_group || mixed)
        mode &= ~(mode_t)S_IRWXG;
    if (privacy->from_others || mixed)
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
