#include "archivist/core/fs/dir.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

const struct dir DIR_CURRENT = { .fd = AT_FDCWD, .path = { "." } };

struct dir dir_current(struct medium *medium)
{
    struct dir dir = DIR_CURRENT;

    dir.medium = medium;
    return dir;
}

bool dir_open(struct dir *dir, const char *path, struct error *err)
{
    dir->medium = NULL;
    dir->fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    dir->is_open = dir->fd >= 0;
    if (!dir->is_open)
        return error_os(err, path, "open the directory");
    dir->path = path_of(slice_str(path));
    return true;
}

bool dir_open_archive(struct dir *dir, const char *path, struct error *err)
{
    struct medium *medium = dir->medium;
    bool ok = dir_open(dir, path, err);

    dir->medium = medium;
    if (ok)
        return true;
    if (err->os_error == ENOENT || err->os_error == ENOTDIR)
        err->fault = &FAULT_NOT_AN_ARCHIVE;
    return false;
}

static bool make_durably(const char *path, struct error *err)
{
    struct dir parent;

    if (access(path, F_OK) == 0)
        return true;
    if (mkdir(path, 0777) != 0 && errno != EEXIST)
        return error_os(err, path, "create the directory");

    bool ok = dir_open(&parent, path_parent(path).text, err) && dir_sync(&parent, err);
    dir_close(&parent);
    return ok;
}

bool dir_create(struct dir *dir, const char *path, struct error *err)
{
    if (dir_open(dir, path, err))
        return true;
    if (err->os_error != ENOENT)
        return false;
    for (size_t len = 1; path[len - 1]; len++) {
        if ((path[len] == '/' || !path[len]) &&
            !make_durably(path_of(slice_of(path, len)).text, err))
            return false;
    }
    return dir_open(dir, path, err);
}

void dir_close(struct dir *dir)
{
    if (dir->is_open)
        close(dir->fd);
    dir->is_open = false;
}

bool dir_sync(const struct dir *dir, struct error *err)
{
    /* EINVAL: this file system has no such operation, and keeps its names in its own way. */
    return fsync(dir->fd) == 0 || errno == EINVAL ||
           error_os(err, dir->path.text, "sync the directory");
}

bool dir_remove(const struct dir *dir, const char *name, struct error *err)
{
    return unlinkat(dir->fd, name, 0) == 0 || error_os(err, dir_path(dir, name).text, "remove");
}

bool dir_each(const struct dir *dir, dir_visitor *visit, void *context, struct error *err)
{
    /* A descriptor of its own, because a listing has a position and closes what it is given. */
    int fd = openat(dir->fd, ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    DIR *listing = fd >= 0 ? fdopendir(fd) : NULL;
    bool ok = true;

    if (!listing) {
        error_os(err, dir->path.text, "list the directory");
        if (fd >= 0)
            close(fd);
        return false;
    }
    while (ok) {
        errno = 0;
        const struct dirent *entry = readdir(listing);
        if (!entry) {
            ok = errno == 0 || error_os(err, dir->path.text, "list the directory");
            break;
        }
        if (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0)
            ok = visit(context, entry->d_name, err);
    }
    closedir(listing);
    return ok;
}
