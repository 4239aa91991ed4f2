/* dest.h: restores files below a destination. Nothing is written outside it or through a symlink,
 * and a file gets its name only when the caller has checked it. Paths must be safe ones. */
#ifndef ARCHIVIST_CORE_FS_DEST_H
#define ARCHIVIST_CORE_FS_DEST_H

#include "archivist/core/fs/attributes.h"
#include "archivist/core/fs/staged.h"
#include "archivist/core/fs/subdir.h"
#include "archivist/core/report.h"

/* A zeroed dest is closed. */
struct dest {
    struct dir root;
    bool created;    /* by us */
    bool force;      /* replace files and symlinks, though never a directory */
    bool staged;     /* the root itself is a temporary, so files need none of their own */
    bool privileges; /* may be set once it is open: restore setuid, setgid and security.* too */
    mode_t dir_mode;
    struct dest_state *state;
};

/* Creates the directory if need be, and locks it. `dir_mode` is for those made below it. */
bool dest_open(struct dest *dest, const char *path, bool force, mode_t dir_mode, struct error *err);

/* The same for an empty directory that the caller has staged. */
bool dest_open_staged(struct dest *dest, const struct dir *dir, mode_t dir_mode, struct error *err);

struct dest_name {
    const char *path;      /* NULL to skip this one */
    bool is_read_only_dir; /* in the archive, so an earlier restore may have made it so */
};

/* All that is to be restored: each path once, and a directory before what is in it. */
struct dest_names {
    size_t count;
    struct dest_name (*at)(const void *context, size_t i);
    const void *context;
};

/* Call it before anything is put. Of names that the destination takes for one, as README and
 * readme may be, all but the first will fail with FAULT_NAME_CLASH. Those read-only directories,
 * and with `force` any of the user's own that are in the way, are writable until the end. */
bool dest_prepare(const struct dest *dest, const struct dest_names *names, struct error *err);

/* Warns once of all attributes that could not be set, which is never a failure, and makes
 * everything durable with one sync. */
bool dest_finish(const struct dest *dest, struct reporter *reporter, struct error *err);
void dest_close(struct dest *dest);

/* What one thread needs to restore things. A zeroed worker is valid. */
struct dest_worker {
    struct subdir cursor, link_cursor;
    struct hasher hasher;

    /* The file under way. */
    struct file file;
    const struct dir *parent;
    const char *name;
    struct staged_name temporary;
};

void dest_worker_free(struct dest_worker *worker);

/* Writes a file's contents, and fails unless they are the right ones. */
typedef bool dest_filler(void *context, struct writer *out, struct error *err);

struct dest_file {
    const char *path;
    struct attributes attributes;
    struct digest sha256; /* may be absent */
    dest_filler *fill;
    void *context;
};

/* Without `force` a taken name is FAULT_EXISTS, unless the file there has this very SHA-256. That
 * one only gets its attributes, so a restore that was interrupted can simply be run again. */
bool dest_put_file(const struct dest *dest, struct dest_worker *worker,
                   const struct dest_file *file, struct error *err);

/* The same for a symlink. Make these after all files. */
bool dest_put_symlink(const struct dest *dest, struct dest_worker *worker, const char *path,
                      const char *target, const struct attributes *attributes, struct error *err);

/* Makes file->path another name of what has been put at `first`. Uses only the path and the hash.
 * After a failure that is not fatal, put the file in the usual way. */
bool dest_put_link(const struct dest *dest, struct dest_worker *worker,
                   const struct dest_file *file, const char *first, struct error *err);

/* Creates a directory if need be, and sets its attributes. Do that after all that is in it,
 * from the last name to the first. An empty path is the destination itself. */
bool dest_put_dir(const struct dest *dest, struct dest_worker *worker, const char *path,
                  const struct attributes *attributes, struct error *err);

/* Whether a failure of these would only repeat itself with the next file. */
bool dest_error_is_fatal(const struct error *err);

/* How a batch of files fared on another thread. A zeroed tally is valid; free its queue. */
struct dest_tally {
    uint64_t files, bytes; /* that were good */
    struct finding_queue findings;
    bool fatal;
    struct error failure;
};

void dest_tally_start(struct dest_tally *tally);

/* `failure` is NULL for a good file. */
void dest_tally_add(struct dest_tally *tally, uint64_t size, struct error *failure);

/* Passes the findings on, and fails if there is no point in going on. */
bool dest_tally_report(struct dest_tally *tally, struct reporter *reporter, struct error *err);

#endif
