/* The locks of directories and files, which keep two writers apart. */
#include "archivist/core/fs/file.h"

#include <errno.h>
#include <sys/file.h>

static bool lock(int fd, const char *path, struct error *err)
{
    if (flock(fd, LOCK_EX | LOCK_NB) == 0)
        return true;
    if (errno != EWOULDBLOCK)
        return error_os(err, path, "lock");
    error_set(err, &FAULT_LOCKED, "locked: another process is writing here");
    error_hint(err, "run the command again when that process has ended.");
    return error_at(err, path);
}

bool dir_lock(const struct dir *dir, struct error *err)
{
    return lock(dir->fd, dir->path.text, err);
}

bool file_lock(const struct file *file, struct error *err)
{
    return lock(file->fd, file->path.text, err);
}

bool file_open_locked(struct file *file, const struct dir *dir, const char *name, int flags,
                      struct error *err)
{
    struct stat locked;
    struct stat named;

    while (file_open(file, dir, name, flags | O_NONBLOCK, err) && file_lock(file, err)) {
        if (fstat(file->fd, &locked) != 0)
            return error_os(err, file->path.text, "examine");
        if (!S_ISREG(locked.st_mode)) {
            error_set(err, &FAULT_USAGE, "not a regular file");
            return error_at(err, file->path.text);
        }
        if (fstatat(dir->fd, name, &named, 0) == 0 && named.st_ino == locked.st_ino)
            return true;
        file_close(file);
    }
    return false;
}
