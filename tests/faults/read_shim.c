/* Preloaded into archivist, this watches and disturbs its reads.
 *
 *   SHIM_LOG       gets a line for each pread(): the path, the offset and the size, between tabs
 *   SHIM_DIRECT    "refuse" or "ignore": what the file system does when asked for direct I/O
 *   SHIM_BAD_BYTE  any read that covers this offset fails with EIO */
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define REAL(name) ((__typeof__(&(name)))dlsym(RTLD_NEXT, #name))

static void log_read(const char *log, int fd, off_t offset, size_t size)
{
    char link[64];
    char path[PATH_MAX] = "";
    int out = open(log, O_WRONLY | O_CREAT | O_APPEND, 0600);

    snprintf(link, sizeof link, "/proc/self/fd/%d", fd);
    if (readlink(link, path, sizeof path - 1) < 0 ||
        dprintf(out, "%s\t%lld\t%zu\n", path, (long long)offset, size) < 0)
        abort();
    close(out);
}

ssize_t pread64(int fd, void *buf, size_t nbytes, off64_t offset)
{
    const char *log = getenv("SHIM_LOG");
    const char *bad = getenv("SHIM_BAD_BYTE");

    if (log)
        log_read(log, fd, offset, nbytes);
    if (bad && (unsigned long long)(strtoll(bad, NULL, 10) - offset) < nbytes) {
        errno = EIO;
        return -1;
    }
    return REAL(pread64)(fd, buf, nbytes, offset);
}

int fcntl64(int fd, int cmd, ...)
{
    const char *direct = getenv("SHIM_DIRECT");
    va_list args;

    va_start(args, cmd);
    long argument = va_arg(args, long);
    va_end(args);
    if (!direct || cmd != F_SETFL || !(argument & O_DIRECT))
        return REAL(fcntl64)(fd, cmd, argument);
    errno = EINVAL;
    return strcmp(direct, "refuse") == 0 ? -1 : 0;
}
