/* file.h: open files that know their own paths, so that errors can name them. */
#ifndef ARCHIVIST_CORE_FS_FILE_H
#define ARCHIVIST_CORE_FS_FILE_H

#include <sys/stat.h>

#include "archivist/core/fs/dir.h"
#include "archivist/core/fs/medium.h"
#include "archivist/core/meter.h"
#include "archivist/core/stream/stream.h"

/* A zeroed file is closed. */
struct file {
    struct reader reader; /* these two work at the descriptor's own position */
    struct writer writer;
    int fd;
    bool is_open;
    size_t unflushed;
    struct meter *meter; /* may be set once the file is open */
    struct path path;

    struct medium_file *on_medium; /* if it was opened for reading through a medium */
    uint64_t position;             /* of `reader`, in that case */
};

/* `flags` are those of open(2). On failure err->os_error tells ENOENT from the rest. */
bool file_open(struct file *file, const struct dir *dir, const char *name, int flags,
               struct error *err);

/* Opens a part of an archive for reading. Anything but a regular file is refused without
 * blocking, and an absent one is FAULT_MISSING. */
bool file_open_regular(struct file *file, const struct dir *dir, const char *name,
                       struct stat *info, struct error *err);

/* Like dir_lock(). */
bool file_lock(const struct file *file, struct error *err);

/* Opens and locks a file that its writers replace by renaming, making sure that the one locked is
 * the one that has the name. */
bool file_open_locked(struct file *file, const struct dir *dir, const char *name, int flags,
                      struct error *err);

/* Takes over a descriptor, which may be -1, of the file that messages are to call `name`. */
void file_adopt(struct file *file, int fd, const struct dir *dir, const char *name);

/* The same for a descriptor that is open for reading, which then goes through the directory's
 * medium. After a failure the file is closed. */
bool file_adopt_for_reading(struct file *file, int fd, const struct dir *dir, const char *name,
                            struct error *err);

/* Says that ranges are about to be read from the front of the file to its back. */
void file_read_forward(const struct file *file);

/* The same, and has the medium fetch the file's start meanwhile. */
void file_prefetch(const struct file *file);

/* Wraps a descriptor, such as standard input, that file_close() is to leave open. */
void file_borrow(struct file *file, int fd, const char *name);

bool file_write(struct file *file, struct slice data, struct error *err);

/* Overwrites earlier bytes, and leaves the position alone. */
bool file_patch(struct file *file, uint64_t offset, struct slice data, struct error *err);

/* Reads exactly `size` bytes at `offset`, or fails with FAULT_TRUNCATED. */
bool file_read_at(const struct file *file, uint64_t offset, void *into, size_t size,
                  struct error *err);

/* The same, onto the end of a buffer. */
bool file_append_range(const struct file *file, uint64_t offset, size_t size, struct buf *out,
                       struct error *err);

/* Also moves the position to the new end. */
bool file_truncate(struct file *file, uint64_t size, struct error *err);
bool file_sync(struct file *file, struct error *err);

/* Reports nothing: whoever wrote to the file learns of failures from file_sync(). */
void file_close(struct file *file);

/* Reads a range of a file without moving its position, so threads can share the file.
 * A file that ends within the range is FAULT_TRUNCATED. */
struct range_reader {
    struct reader reader;
    const struct file *file;
    uint64_t offset, left;
};
struct range_reader range_reader(const struct file *file, uint64_t offset, uint64_t length);

#endif
