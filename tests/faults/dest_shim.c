/* Preloaded into archivist, this makes a poorer file system of all that is under $SHIM_ROOT.
 *
 *   SHIM_REFUSE  holds any of the words times, modes, owners, xattrs and links: those calls fail
 *   SHIM_FOLD    if set, names are taken in lower case
 */
#include <ctype.h>
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

#define REAL(name) ((__typeof__(&(name)))dlsym(RTLD_NEXT, #name))

static bool is_under_root(int fd)
{
    const char *root = getenv("SHIM_ROOT");
    char path[PATH_MAX + 1] = "";
    char link[64];

    snprintf(link, sizeof link, "/proc/self/fd/%d", fd);
    return root && readlink(link, path, PATH_MAX) > 0 && strncmp(path, root, strlen(root)) == 0;
}

static bool refuses(int fd, const char *word)
{
    const char *words = getenv("SHIM_REFUSE");
    bool refused = words && strstr(words, word) && is_under_root(fd);

    errno = ENOTSUP;
    return refused;
}

struct name {
    char text[PATH_MAX];
};

static struct name fold(int fd, const char *text)
{
    bool folds = getenv("SHIM_FOLD") && is_under_root(fd);
    struct name name;

    snprintf(name.text, sizeof name.text, "%s", text);
    for (char *c = name.text; folds && *c; c++)
        *c = (char)tolower((unsigned char)*c);
    return name;
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): glibc's are reserved */

int futimens(int fd, const struct timespec times[2])
{
    return refuses(fd, "times") ? -1 : REAL(futimens)(fd, times);
}

int utimensat(int fd, const char *name, const struct timespec times[2], int flags)
{
    return refuses(fd, "times") ? -1 : REAL(utimensat)(fd, name, times, flags);
}

int fchmod(int fd, mode_t mode)
{
    return refuses(fd, "modes") ? -1 : REAL(fchmod)(fd, mode);
}

int fchownat(int fd, const char *name, uid_t user, gid_t group, int flags)
{
    return refuses(fd, "owners") ? -1 : REAL(fchownat)(fd, name, user, group, flags);
}

int fsetxattr(int fd, const char *name, const void *value, size_t size, int flags)
{
    return refuses(fd, "xattrs") ? -1 : REAL(fsetxattr)(fd, name, value, size, flags);
}

int linkat(int from_fd, const char *from, int to_fd, const char *to, int flags)
{
    return refuses(to_fd, "links") ? -1 : REAL(linkat)(from_fd, from, to_fd, to, flags);
}

int mkdirat(int fd, const char *name, mode_t mode)
{
    return REAL(mkdirat)(fd, fold(fd, name).text, mode);
}

int openat64(int fd, const char *name, int flags, ...)
{
    va_list rest;

    va_start(rest, flags);
    mode_t mode = flags & O_CREAT || (flags & O_TMPFILE) == O_TMPFILE ? va_arg(rest, mode_t) : 0;
    va_end(rest);
    return REAL(openat64)(fd, fold(fd, name).text, flags, mode);
}

int renameat2(int from_fd, const char *from, int to_fd, const char *to, unsigned flags)
{
    return REAL(renameat2)(from_fd, fold(from_fd, from).text, to_fd, fold(to_fd, to).text, flags);
}

int renameat(int from_fd, const char *from, int to_fd, const char *to)
{
    return renameat2(from_fd, from, to_fd, to, 0);
}

/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
