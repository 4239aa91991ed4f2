/* staged.h: the durable write. A file is written aside and appears whole or not at all. */
#ifndef ARCHIVIST_CORE_FS_STAGED_H
#define ARCHIVIST_CORE_FS_STAGED_H

#include "archivist/core/fs/file.h"

#define STAGED_PREFIX ".archivist-"
#define STAGED_SUFFIX ".tmp"

enum staged_mode {
    STAGED_NEW, /* fail with FAULT_EXISTS if the name is taken */
    STAGED_REPLACE,
};

enum staged_flags {
    STAGED_PRIVATE = 1, /* only the owner may read it */
    STAGED_LOCKED = 2,  /* a lock keeps other writers of the name away, so a leftover can go */
};

/* A zeroed struct can be discarded. */
struct staged {
    struct file file; /* write here; errors name the final path */
    const struct dir *dir;
    const char *name;
    char temporary[40]; /* empty when there is nothing to remove */
};

/* Borrows `dir` and `name`. */
bool staged_create(struct staged *staged, const struct dir *dir, const char *name,
                   struct error *err);

/* The same, with staged_flags. */
bool staged_create_as(struct staged *staged, const struct dir *dir, const char *name,
                      unsigned flags, struct error *err);

/* Syncs the file, names it and syncs the directory. A file that is replaced passes on its
 * permissions. After a failure the name holds the old contents or the new. */
bool staged_commit(struct staged *staged, enum staged_mode mode, struct error *err);

/* The same under another name, on the same file system, and with the permissions that it has. */
bool staged_commit_to(struct staged *staged, const struct dir *dir, const char *name,
                      enum staged_mode mode, struct error *err);

/* Closes the file, and removes it unless it was committed. */
void staged_discard(struct staged *staged);

/* All three steps, for what is left of a stream. Completes even if a stop has been requested. */
bool staged_write(const struct dir *dir, const char *name, struct reader *contents,
                  enum staged_mode mode, struct error *err);

/* All three steps, for a file that stands by itself. One that is replaced is reached through any
 * symlink at `path`. */
bool staged_save(const char *path, struct slice contents, enum staged_mode mode, unsigned flags,
                 struct error *err);

/* The same for contents that a function writes. */
typedef bool staged_filler(const void *context, struct writer *out, struct error *err);
bool staged_save_by(const char *path, staged_filler *fill, const void *context,
                    enum staged_mode mode, unsigned flags, struct error *err);

/* Removes the temporaries of writers that died. The caller holds the directory's lock. */
bool staged_remove_leftovers(const struct dir *dir, struct error *err);

/* Opens a file without a name, which goes when it is closed: in `dir`, or in memory if that is
 * NULL. */
bool staged_scratch(struct file *file, const char *dir, struct error *err);

/* The temporary's name when a lock protects it: the same on each run, so the next one finds it. */
struct staged_name {
    char text[40];
};
struct staged_name staged_name_for(const char *name);

/* A directory, which appears whole or not at all. A zeroed one can be discarded. */
struct staged_dir {
    struct dir dir; /* write here; errors name the final path */
    struct dir parent;
    char *target;
    struct staged_name temporary; /* empty when there is nothing to remove */
};

/* Fails unless `path` is absent, or an empty directory that can be replaced. Writes nothing. */
bool staged_dir_check(const char *path, struct error *err);

/* `path` must be such a one. Clears away what a killed run has left. */
bool staged_dir_create(struct staged_dir *staged, const char *path, struct error *err);

/* Makes only the temporary for `path`, as a private place to work in that is never committed. It
 * also serves as a lock: while one process has it, others fail with FAULT_LOCKED. */
bool staged_dir_claim(struct staged_dir *staged, const char *path, struct error *err);

/* Removes all that is in a temporary directory. */
bool staged_dir_clear(const struct dir *dir, struct error *err);

/* The caller has synced the files. */
bool staged_dir_commit(struct staged_dir *staged, struct error *err);
void staged_dir_discard(struct staged_dir *staged);

/* Renames within a file system, without syncing. */
bool staged_rename(const struct dir *from_dir, const char *from, const struct dir *to_dir,
                   const char *to, enum staged_mode mode, struct error *err);

#endif
