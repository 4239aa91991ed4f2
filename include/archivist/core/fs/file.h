/* file.h: open directories and files that know their own paths, so that errors can name them. */
#ifndef ARCHIVIST_CORE_FS_FILE_H
#define ARCHIVIST_CORE_FS_FILE_H

#include <sys/stat.h>

#include "archivist/core/meter.h"
#include "archivist/core/stream/stream.h"

/* For messages only, so a path that is too long is cut. Files are opened through descriptors. */
struct path {
    char text[PATH_MAX];
};

/* Without trailing slashes. */
struct path path_of(struct slice text);

/* What follows the last slash. */
const char *path_base(const char *path);

/* What precedes it, or ".". */
struct path path_parent(const char *path);

/* Absolute and without symlinks if the path exists, and else as it is. */
struct path path_resolve(const char *path);

/* Fails with FAULT_UNSAFE_PATH unless a name from an archive stays below wherever it is put: it
 * must be relative, and have no NUL and no part that is empty, "." or "..". */
bool path_check_safe(struct slice path, struct error *err);

/* A path as a user typed it, without any leading "./" and trailing slashes; "." becomes empty. */
struct slice path_tidy(const char *typed);

/* Whether a path is `top` or lies below it. Everything lies below the empty path. */
bool path_is_within(struct slice path, struct slice top);

/* What precedes the last slash of a relative path; empty if it has none. */
struct slice path_dir_part(struct slice path);

/* A zeroed dir is closed. */
struct dir {
    int fd;
    bool is_open;
    struct path path;
};

/* Stands for the current directory wherever a function takes a directory and a name in it. */
extern const struct dir DIR_CURRENT;

bool dir_open(struct dir *dir, const char *path, struct error *err);

/* The same for the top of an archive, whose absence is FAULT_NOT_AN_ARCHIVE. */
bool dir_open_archive(struct dir *dir, const char *path, struct error *err);

/* Opens the directory, first creating it and its parents durably where they are missing. */
bool dir_create(struct dir *dir, const char *path, struct error *err);
void dir_close(struct dir *dir);

/* Excludes other writers until the directory is closed or the process dies. Fails at once, with
 * FAULT_LOCKED, if another holds the lock. */
bool dir_lock(const struct dir *dir, struct error *err);

/* Makes the names in the directory durable. */
bool dir_sync(const struct dir *dir, struct error *err);

struct path dir_path(const struct dir *dir, const char *name);
bool dir_remove(const struct dir *dir, const char *name, struct error *err);

/* Calls `visit` for each name but "." and "..", in no order, until it fails. */
typedef bool dir_visitor(void *context, const char *name, struct error *err);
bool dir_each(const struct dir *dir, dir_visitor *visit, void *context, struct error *err);

/* A zeroed file is closed. */
struct file {
    struct reader reader; /* these two work at the descriptor's own position */
    struct writer writer;
    int fd;
    bool is_open;
    size_t unflushed;
    struct meter *meter; /* may be set once the file is open */
    struct path path;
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
