/* Preloaded into archivist, this watches each call that changes a file under $SHIM_ROOT.
 *
 *   SHIM_LOG    gets a line for each: what was done, and to which paths, between tabs
 *   SHIM_AT     the call, counted from 1, at which ...
 *   SHIM_FAULT  ... this errno is returned, or the process is killed if it is 0
 *
 *   SHIM_GARBLE  bytes whose first is changed, without a word, the first time that they are written
 *
 * A write that is struck stores half of its bytes first. */
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define REAL(name) ((__typeof__(&(name)))dlsym(RTLD_NEXT, #name))

struct place {
    char path[2 * PATH_MAX];
};

static long setting(const char *name)
{
    const char *value = getenv(name);

    return value ? strtol(value, NULL, 10) : 0;
}

static struct place place_of(int fd, const char *name)
{
    struct place place = { "" };
    char link[64];

    snprintf(link, sizeof link, fd == AT_FDCWD ? "/proc/self/cwd" : "/proc/self/fd/%d", fd);

    ssize_t len = name && name[0] == '/' ? 0 : readlink(link, place.path, PATH_MAX);
    if (name && len >= 0)
        snprintf(place.path + len, PATH_MAX, "%s%s", len > 0 ? "/" : "", name);
    return place;
}

/* Whether this is the call to strike. */
static bool is_due(const char *what, struct place place, const char *other)
{
    static atomic_long calls;
    const char *root = getenv("SHIM_ROOT");
    const char *log = getenv("SHIM_LOG");
    char line[5 * PATH_MAX];

    if (!root || strncmp(place.path, root, strlen(root)) != 0)
        return false;
    if (log) {
        int fd = open(log, O_WRONLY | O_CREAT | O_APPEND, 0600);

        if (REAL(write)(
                fd, line,
                (size_t)snprintf(line, sizeof line, "%s\t%s\t%s\n", what, place.path, other)) < 0)
            abort();
        close(fd);
    }
    return ++calls == setting("SHIM_AT");
}

static int strike(void)
{
    if (setting("SHIM_FAULT") == 0)
        raise(SIGKILL);
    errno = (int)setting("SHIM_FAULT");
    return -1;
}

/* Spoils the caller's own buffer, as a bug or bad memory would. */
static void garble(const void *data, size_t len)
{
    static atomic_bool done;
    const char *bytes = getenv("SHIM_GARBLE");
    char *found = bytes ? memmem(data, len, bytes, strlen(bytes)) : NULL;

    if (found && !atomic_exchange(&done, true))
        *found ^= 1;
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): glibc's are reserved */

ssize_t write(int fd, const void *data, size_t len)
{
    garble(data, len);

    bool due = is_due("write", place_of(fd, NULL), "");
    ssize_t written = REAL(write)(fd, data, due ? len / 2 : len);

    return due ? strike() : written;
}

ssize_t pwrite64(int fd, const void *data, size_t len, off64_t offset)
{
    bool due = is_due("write", place_of(fd, NULL), "");
    ssize_t written = REAL(pwrite64)(fd, data, due ? len / 2 : len, offset);

    return due ? strike() : written;
}

int ftruncate64(int fd, off64_t size)
{
    return is_due("write", place_of(fd, NULL), "") ? strike() : REAL(ftruncate64)(fd, size);
}

int fsync(int fd)
{
    return is_due("sync", place_of(fd, NULL), "") ? strike() : REAL(fsync)(fd);
}

int fdatasync(int fd)
{
    return is_due("sync", place_of(fd, NULL), "") ? strike() : REAL(fdatasync)(fd);
}

int syncfs(int fd)
{
    return is_due("sync-all", place_of(fd, NULL), "") ? strike() : REAL(syncfs)(fd);
}

int renameat2(int from_fd, const char *from, int to_fd, const char *to, unsigned flags)
{
    return is_due("rename", place_of(from_fd, from), place_of(to_fd, to).path)
               ? strike()
               : REAL(renameat2)(from_fd, from, to_fd, to, flags);
}

int renameat(int from_fd, const char *from, int to_fd, const char *to)
{
    return renameat2(from_fd, from, to_fd, to, 0);
}

int mkdirat(int fd, const char *name, mode_t mode)
{
    return faccessat(fd, name, F_OK, 0) != 0 && is_due("make", place_of(fd, name), "")
               ? strike()
               : REAL(mkdirat)(fd, name, mode);
}

int linkat(int from_fd, const char *from, int to_fd, const char *to, int flags)
{
    return is_due("make", place_of(to_fd, to), "") ? strike()
                                                   : REAL(linkat)(from_fd, from, to_fd, to, flags);
}

int mkdir(const char *path, mode_t mode)
{
    return mkdirat(AT_FDCWD, path, mode);
}

int unlinkat(int fd, const char *name, int flags)
{
    struct stat info;

    if (fstatat(fd, name, &info, AT_SYMLINK_NOFOLLOW) == 0 &&
        is_due("remove", place_of(fd, name), ""))
        return strike();
    return REAL(unlinkat)(fd, name, flags);
}

/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
