/* Asking for direct I/O proves nothing: some file systems accept the flag and serve a cache all the
 * same. So each read is held against the blocks that the kernel counts for this thread. */
#include "uncached.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/resource.h>
#include <sys/vfs.h>
#include <unistd.h>

enum {
    COUNTED_BLOCK = 512
};

static bool is_remote(int fd)
{
    static const uint32_t types[] = {
        0x00006969, /* NFS */
        0xff534d42, /* CIFS */
        0xfe534d42, /* SMB2 */
        0x65735546, /* FUSE, which includes LTFS */
        0x00c36400, /* Ceph */
        0x01021997, /* 9P */
        0x0bd00bd0, /* Lustre */
        0x47504653, /* GPFS */
        0x19830326, /* BeeGFS */
        0x6b414653, /* AFS */
    };
    struct statfs info;

    if (fstatfs(fd, &info) != 0)
        return true;
    for (size_t i = 0; i < COUNT_OF(types); i++) {
        if ((uint32_t)info.f_type == types[i])
            return true;
    }
    return false;
}

/* Only clean pages can be dropped. These are requests:
 * if one fails, the count of blocks shows it. */
static void give_up_direct(struct uncached *file)
{
    fcntl(file->fd, F_SETFL, 0);
    fdatasync(file->fd);
    posix_fadvise(file->fd, 0, 0, POSIX_FADV_DONTNEED); /* a large folio goes only as a whole */
    file->direct = false;
}

/* Real direct I/O refuses a read of one byte, without touching the device. */
static bool is_really_direct(int fd)
{
    char byte;

    return pread(fd, &byte, 1, 0) <= 0;
}

void uncached_start(struct uncached *file, int fd)
{
    file->fd = fd;
    file->remote = is_remote(fd);
    file->direct = true;
    posix_fadvise(fd, 0, 0, POSIX_FADV_RANDOM); /* pages read ahead would be left behind */
    if (fcntl(fd, F_SETFL, O_DIRECT) != 0 || !is_really_direct(fd))
        give_up_direct(file);
}

static uint64_t bytes_from_devices(void)
{
    struct rusage usage;

    return getrusage(RUSAGE_THREAD, &usage) == 0 ? (uint64_t)usage.ru_inblock * COUNTED_BLOCK : 0;
}

/* Of the bytes from `offset` to `end`, those that are not in holes. */
static uint64_t stored_bytes(int fd, off_t offset, off_t end)
{
    off_t stored = 0;

    while (offset < end) {
        off_t data = lseek(fd, offset, SEEK_DATA);

        if (data >= end || (data < 0 && errno == ENXIO))
            break;

        off_t hole = data < 0 ? -1 : lseek(fd, data, SEEK_HOLE);
        if (hole <= data)
            return (uint64_t)(stored + end - offset); /* unknown, so assume no holes */
        stored += MIN(hole, end) - data;
        offset = hole;
    }
    return (uint64_t)stored;
}

static ssize_t read_counted(int fd, char *into, size_t size, off_t offset, bool *from_device)
{
    uint64_t before = bytes_from_devices();
    size_t got = 0;

    while (got < size) {
        ssize_t n = pread(fd, into + got, size - got, offset + (off_t)got);

        if (n < 0 && errno == EINTR)
            continue;
        if (n < 0)
            return -1;
        got += (size_t)n;
        if (n == 0 || (got % UNCACHED_ALIGN != 0 && fcntl(fd, F_GETFL) & O_DIRECT))
            break;
    }

    uint64_t counted = bytes_from_devices() - before;
    *from_device = counted >= got || counted >= stored_bytes(fd, offset, offset + (off_t)got);
    return (ssize_t)got;
}

static ssize_t read_and_drop(int fd, char *into, size_t size, off_t offset, bool *from_device)
{
    posix_fadvise(fd, offset, (off_t)size, POSIX_FADV_DONTNEED);

    ssize_t got = read_counted(fd, into, size, offset, from_device);
    int os_error = errno;
    posix_fadvise(fd, offset, (off_t)size, POSIX_FADV_DONTNEED);
    errno = os_error;
    return got;
}

ssize_t uncached_read(struct uncached *file, char *into, size_t size, uint64_t offset,
                      bool *assured)
{
    bool is_direct = file->direct;
    bool from_device = false;
    ssize_t got = is_direct ? read_counted(file->fd, into, size, (off_t)offset, &from_device) : 0;

    if (got < 0 && errno == EINVAL) { /* the device has larger blocks than ours */
        give_up_direct(file);
        is_direct = false;
    }
    if (!is_direct)
        got = read_and_drop(file->fd, into, size, (off_t)offset, &from_device);
    *assured = from_device && !file->remote;
    return got;
}
