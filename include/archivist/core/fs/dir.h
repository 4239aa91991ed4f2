/* dir.h: open directories that know their own paths, so that errors can name them. */
#ifndef ARCHIVIST_CORE_FS_DIR_H
#define ARCHIVIST_CORE_FS_DIR_H

#include "archivist/core/fs/path.h"

/* A zeroed dir is closed. */
struct dir {
    int fd;
    bool is_open;
    struct path path;
    struct medium *medium; /* borrowed, or NULL: see medium.h */
};

/* Stands for the current directory wherever a function takes a directory and a name in it. */
extern const struct dir DIR_CURRENT;

/* The same, for files that are to be read through `medium`, which may be NULL. */
struct dir dir_current(struct medium *medium);

bool dir_open(struct dir *dir, const char *path, struct error *err);

/* The same for the top of an archive, whose absence is FAULT_NOT_AN_ARCHIVE. `dir` must have been
 * zeroed, and keeps any `medium` that has been set since. */
bool dir_open_archive(struct dir *dir, const char *path, struct error *err);

/* Opens the directory, first creating it and its parents durably where they are missing. */
bool dir_create(struct dir *dir, const char *path, struct error *err);
void dir_close(struct dir *dir);

/* Excludes other writers until the directory is closed or the process dies. Fails at once, with
 * FAULT_LOCKED, if another holds the lock. */
bool dir_lock(const struct dir *dir, struct error *err);

/* Makes the names in the directory durable. */
bool dir_sync(const struct dir *dir, struct error *err);

static inline struct path dir_path(const struct dir *dir, const char *name)
{
    return path_join(dir->path.text, name);
}

bool dir_remove(const struct dir *dir, const char *name, struct error *err);

/* Calls `visit` for each name but "." and "..", in no order, until it fails. */
typedef bool dir_visitor(void *context, const char *name, struct error *err);
bool dir_each(const struct dir *dir, dir_visitor *visit, void *context, struct error *err);

#endif
