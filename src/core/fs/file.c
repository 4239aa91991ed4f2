#include "archivist/core/fs/file.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stddef.h>
#include <unistd.h>

#include "archivist/core/work/interrupt.h"

/* After a system call failed: whether to make it again. If not, *err says why. */
static bool should_retry(const struct file *file, const char *action, struct error *err)
{
    return errno == EINTR ? interrupt_check(err) : error_os(err, file->path.text, action);
}

static bool stream_read(struct reader *self, void *into, size_t cap, size_t *got, struct error *err)
{
    const struct file *file = (struct file *)self;
    ssize_t n;

    while ((n = read(file->fd, into, cap)) < 0) {
        if (!should_retry(file, "read", err))
            return false;
    }
    *got = (size_t)n;
    meter_add(file->meter, *got);

    /* Ctrl-C also stops the program that feeds a pipe. That is not the end of its data. */
    return n > 0 || interrupt_check(err);
}

static bool stream_read_medium(struct reader *self, void *into, size_t cap, size_t *got,
                               struct error *err)
{
    struct file *file = (struct file *)self;

    if (file->position == 0)
        file_read_forward(file);
    if (!medium_read(file->on_medium, file->position, UINT64_MAX, into, cap, got, err))
        return error_at(err, file->path.text);
    file->position += *got;
    meter_add(file->meter, *got);
    return true;
}

static bool stream_write(struct writer *self, struct slice data, struct error *err)
{
    return file_write((struct file *)((char *)self - offsetof(struct file, writer)), data, err);
}

void file_adopt(struct file *file, int fd, const struct dir *dir, const char *name)
{
    file->reader.read = stream_read;
    file->writer.write = stream_write;
    file->fd = fd;
    file->is_open = fd >= 0;
    file->unflushed = 0;
    file->meter = NULL;
    file->path = dir_path(dir, name);
    file->on_medium = NULL;
    file->position = 0;
}

bool file_adopt_for_reading(struct file *file, int fd, const struct dir *dir, const char *name,
                            struct error *err)
{
    file_adopt(file, fd, dir, name);
    if (dir->medium && !medium_attach(dir->medium, &file->fd, &file->on_medium, err)) {
        file_close(file);
        return error_at(err, file->path.text);
    }
    if (file->on_medium)
        file->reader.read = stream_read_medium;
    return true;
}

void file_read_forward(const struct file *file)
{
    if (file->on_medium)
        medium_read_forward(file->on_medium);
}

void file_prefetch(const struct file *file)
{
    if (file->on_medium)
        medium_prefetch(file->on_medium);
}

bool file_open(struct file *file, const struct dir *dir, const char *name, int flags,
               struct error *err)
{
    int fd = openat(dir->fd, name, flags | O_CLOEXEC | O_NOCTTY, 0666);

    if (fd >= 0 && (flags & O_ACCMODE) == O_RDONLY)
        return file_adopt_for_reading(file, fd, dir, name, err);
    file_adopt(file, fd, dir, name);
    return file->is_open || error_os(err, file->path.text, flags & O_CREAT ? "create" : "open");
}

bool file_open_regular(struct file *file, const struct dir *dir, const char *name,
                       struct stat *info, struct error *err)
{
    if (!file_open(file, dir, name, O_RDONLY | O_NONBLOCK, err)) {
        if (err->os_error == ENOENT || err->os_error == ENOTDIR)
            error_set(err, &FAULT_MISSING, "the file is missing");
    } else if (fstat(file->fd, info) != 0) {
        error_os(err, NULL, "examine");
    } else if (!S_ISREG(info->st_mode)) {
        error_set(err, &FAULT_CORRUPT, "not a regular file");
    } else {
        return true;
    }
    file_close(file);
    return error_at(err, file->path.text);
}

void file_borrow(struct file *file, int fd, const char *name)
{
    file_adopt(file, fd, &DIR_CURRENT, name);
    file->is_open = false;
}

/* What we write gets synced in the end, so let the disk work while we do. Only a hint: any failure
 * shows in the sync. */
static void start_writeback(struct file *file, size_t coming)
{
    const size_t step = 8 << 20;

    if (file->is_open && file->unflushed >= step) {
        sync_file_range(file->fd, 0, 0, SYNC_FILE_RANGE_WRITE);
        file->unflushed = 0;
    }
    file->unflushed += coming;
}

bool file_write(struct file *file, struct slice data, struct error *err)
{
    start_writeback(file, data.len);
    while (data.len > 0) {
        ssize_t n = write(file->fd, data.data, data.len);

        if (n >= 0)
            data = slice_from(data, (size_t)n);
        else if (!should_retry(file, "write", err))
            return false;
        /* A signal cuts a blocked write to a pipe short instead of failing it. */
        if (data.len > 0 && !interrupt_check(err))
            return false;
    }
    return true;
}

bool file_patch(struct file *file, uint64_t offset, struct slice data, struct error *err)
{
    while (data.len > 0) {
        ssize_t n = pwrite(file->fd, data.data, data.len, (off_t)offset);

        if (n < 0)
            return error_os(err, file->path.text, "write");
        data = slice_from(data, (size_t)n);
        offset += (size_t)n;
    }
    return true;
}

bool file_append_range(const struct file *file, uint64_t offset, size_t size, struct buf *out,
                       struct error *err)
{
    char *room = buf_reserve(out, size);

    if (!room)
        return error_no_memory(err);
    if (!file_read_at(file, offset, room, size, err))
        return false;
    buf_resize(out, out->len + size);
    return true;
}

bool file_truncate(struct file *file, uint64_t size, struct error *err)
{
    return (ftruncate(file->fd, (off_t)size) == 0 && lseek(file->fd, 0, SEEK_END) >= 0) ||
           error_os(err, file->path.text, "truncate");
}

bool file_sync(struct file *file, struct error *err)
{
    return fsync(file->fd) == 0 || error_os(err, file->path.text, "sync");
}

void file_close(struct file *file)
{
    if (file->is_open && file->on_medium)
        medium_detach(file->on_medium);
    else if (file->is_open)
        close(file->fd);
    file->is_open = false;
    file->on_medium = NULL;
}

static bool read_some(const struct range_reader *range, void *into, size_t cap, size_t *got,
                      struct error *err)
{
    const struct file *file = range->file;
    ssize_t n;

    if (file->on_medium)
        return medium_read(file->on_medium, range->offset, range->left, into, cap, got, err) ||
               error_at(err, file->path.text);
    while ((n = pread(file->fd, into, cap, (off_t)range->offset)) < 0) {
        if (!should_retry(file, "read", err))
            return false;
    }
    *got = (size_t)n;
    return true;
}

static bool range_read(struct reader *self, void *into, size_t cap, size_t *got, struct error *err)
{
    struct range_reader *range = (struct range_reader *)self;

    *got = 0;
    if (range->left == 0)
        return true;
    if (!read_some(range, into, (size_t)MIN(range->left, cap), got, err))
        return false;
    if (*got == 0) {
        error_set(err, &FAULT_TRUNCATED, "truncated: the file ends before byte %" PRIu64,
                  range->offset + range->left);
        return error_at(err, range->file->path.text);
    }
    meter_add(range->file->meter, *got);
    range->offset += *got;
    range->left -= *got;
    return true;
}

struct range_reader range_reader(const struct file *file, uint64_t offset, uint64_t length)
{
    return (struct range_reader){ { range_read }, file, offset, length };
}

bool file_read_at(const struct file *file, uint64_t offset, void *into, size_t size,
                  struct error *err)
{
    struct range_reader range = range_reader(file, offset, size);

    return reader_fill(&range.reader, into, size, &size, err);
}
