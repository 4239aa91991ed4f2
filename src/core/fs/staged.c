#include "archivist/core/fs/staged.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <unistd.h>

static struct staged_name name_of(uint64_t number)
{
    struct staged_name temporary;

    snprintf(temporary.text, sizeof temporary.text, STAGED_PREFIX "%016" PRIx64 STAGED_SUFFIX,
             number);
    return temporary;
}

struct staged_name staged_name_for(const char *name)
{
    return name_of(slice_hash(slice_str(name)));
}

bool staged_create_as(struct staged *staged, const struct dir *dir, const char *name,
                      unsigned flags, struct error *err)
{
    struct staged_name temporary = staged_name_for(name);
    uint64_t unique;

    staged->dir = dir;
    staged->name = name;
    staged->temporary[0] = '\0';
    staged->file.is_open = false;
    if (flags & STAGED_LOCKED)
        unlinkat(dir->fd, temporary.text, 0);
    else if (getrandom(&unique, sizeof unique, 0) == sizeof unique)
        temporary = name_of(unique);
    else
        return error_os(err, dir_path(dir, name).text, "name a temporary file");

    int fd = openat(dir->fd, temporary.text, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC,
                    flags & STAGED_PRIVATE ? 0600 : 0666);
    if (fd < 0)
        return error_os(err, dir_path(dir, name).text, "create");
    file_adopt(&staged->file, fd, dir, name);
    memcpy(staged->temporary, temporary.text, sizeof staged->temporary);
    return true;
}

bool staged_create(struct staged *staged, const struct dir *dir, const char *name,
                   struct error *err)
{
    return staged_create_as(staged, dir, name, 0, err);
}

static int rename_to_new(int from_fd, const char *from, int to_fd, const char *to)
{
    if (renameat2(from_fd, from, to_fd, to, RENAME_NOREPLACE) == 0)
        return 0;
    if (errno != EINVAL && errno != ENOSYS)
        return -1;

    /* NFS and some others lack that flag. There the caller's lock has to close the gap. */
    struct stat taken;
    if (fstatat(to_fd, to, &taken, AT_SYMLINK_NOFOLLOW) == 0)
        errno = EEXIST;
    return errno == ENOENT ? renameat(from_fd, from, to_fd, to) : -1;
}

bool staged_rename(const struct dir *from_dir, const char *from, const struct dir *to_dir,
                   const char *to, enum staged_mode mode, struct error *err)
{
    if ((mode == STAGED_NEW ? rename_to_new : renameat)(from_dir->fd, from, to_dir->fd, to) == 0)
        return true;
    if (errno == EEXIST)
        error_set(err, &FAULT_EXISTS, "exists already");
    else
        error_os(err, NULL, "move into place");
    return error_at(err, dir_path(to_dir, to).text);
}

static bool inherit_permissions(struct staged *staged, struct error *err)
{
    struct stat old;

    if (fstatat(staged->dir->fd, staged->name, &old, 0) != 0)
        return true;
    /* EPERM: a file system without permissions. */
    return fchmod(staged->file.fd, old.st_mode & 0777) == 0 || errno == EPERM ||
           error_os(err, staged->file.path.text, "set permissions");
}

bool staged_commit_to(struct staged *staged, const struct dir *dir, const char *name,
                      enum staged_mode mode, struct error *err)
{
    if (!file_sync(&staged->file, err) ||
        !staged_rename(staged->dir, staged->temporary, dir, name, mode, err))
        return false;
    staged->temporary[0] = '\0';
    return dir_sync(dir, err);
}

bool staged_commit(struct staged *staged, enum staged_mode mode, struct error *err)
{
    if (mode == STAGED_REPLACE && !inherit_permissions(staged, err))
        return false;
    return staged_commit_to(staged, staged->dir, staged->name, mode, err);
}

void staged_discard(struct staged *staged)
{
    file_close(&staged->file);
    if (staged->temporary[0])
        unlinkat(staged->dir->fd, staged->temporary, 0);
    staged->temporary[0] = '\0';
}

bool staged_write(const struct dir *dir, const char *name, struct reader *contents,
                  enum staged_mode mode, struct error *err)
{
    struct staged staged;
    bool ok = staged_create(&staged, dir, name, err) &&
              reader_copy_through(contents, &staged.file.writer, err) &&
              staged_commit(&staged, mode, err);

    staged_discard(&staged);
    return ok;
}

bool staged_save_by(const char *path, staged_filler *fill, const void *context,
                    enum staged_mode mode, unsigned flags, struct error *err)
{
    struct path real = path_resolve(path);
    struct dir dir = { 0 };
    struct staged staged = { 0 };

    if (mode == STAGED_REPLACE)
        path = real.text;

    bool ok = dir_open(&dir, path_parent(path).text, err) &&
              staged_create_as(&staged, &dir, path_base(path), flags, err) &&
              fill(context, &staged.file.writer, err) && staged_commit(&staged, mode, err);
    staged_discard(&staged);
    dir_close(&dir);
    return ok;
}

static bool write_slice(const void *contents, struct writer *out, struct error *err)
{
    return out->write(out, *(const struct slice *)contents, err);
}

bool staged_save(const char *path, struct slice contents, enum staged_mode mode, unsigned flags,
                 struct error *err)
{
    return staged_save_by(path, write_slice, &contents, mode, flags, err);
}

bool staged_scratch(struct file *file, const char *dir, struct error *err)
{
    struct path name;

    snprintf(name.text, sizeof name.text, "%s/" STAGED_PREFIX "XXXXXX", dir ? dir : "");
    file_adopt(file, dir ? mkostemp(name.text, O_CLOEXEC) : memfd_create("archivist", MFD_CLOEXEC),
               &DIR_CURRENT, dir ? dir : "memory");
    return (file->is_open && (!dir || unlink(name.text) == 0)) ||
           error_os(err, file->path.text, "make a temporary file");
}

static bool remove_if_leftover(void *context, const char *name, struct error *err)
{
    const struct dir *const *dir = context;
    bool ours = slice_starts(slice_str(name), SLICE(STAGED_PREFIX)) &&
                slice_ends(slice_str(name), SLICE(STAGED_SUFFIX));

    return !ours || dir_remove(*dir, name, err);
}

bool staged_remove_leftovers(const struct dir *dir, struct error *err)
{
    return dir_each(dir, remove_if_leftover, &dir, err);
}
