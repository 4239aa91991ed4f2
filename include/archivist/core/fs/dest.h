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
    bool created; /* by us */
    bool force;   /* replace files and symlinks, though never a directory */
    bool staged;  /* the root itself is a temporary, so files need none of their own */
    mode_t dir_mode;
};

/* Creates the directory if need be, and locks it. `dir_mode` is for those made below it. */
bool dest_open(struct dest *dest, const char *path, bool force, mode_t dir_mode, struct error *err);

/* Makes everything that was restored durable, with one sync for all. */
bool dest_sync(const struct dest *dest, struct error *err);

/* What one thread needs to restore things. A zeroed worker is valid. */
struct dest_worker {
    struct subdir cursor;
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

/* Without `force` a taken name is FAULT_EXISTS, unless the file there has this very SHA-256. So a
 * restore that was interrupted can simply be run again. */
bool dest_put_file(const struct dest *dest, struct dest_worker *worker,
                   const struct dest_file *file, struct error *err);

/* The same for a symlink. Make these after all files. */
bool dest_put_symlink(const struct dest *dest, struct dest_worker *worker, const char *path,
                      const char *target, const struct attributes *attributes, struct error *err);

/* Creates a directory if need be, and sets its attributes. Do that after all that is in it.
 * An empty path is the destination itself. */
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
