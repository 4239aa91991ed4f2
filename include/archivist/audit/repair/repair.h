/* repair.h: the rules of repair, which are the same for every format.
 *
 * A format's `repair` finds the damaged files of its archive, and for each makes a plan (plan.h) of
 * the bytes that it should have. Only this module writes: it keeps what is replaced, publishes each
 * file whole or not at all, and in a dry run does nothing but tell.
 *
 * A format sees to the rest:
 * - It takes a piece only by a digest that the archive records. Where that record is the damaged
 * part, it takes a copy's only if that verifies and agrees with all that is intact.
 * - It never brings back what was deleted, or drops a later version.
 * - It replaces data before whatever names it, so that a kill leaves the archive no worse.
 * - It reports no damage. A verification follows, which names what is still lost. It warns of a
 * copy that it cannot use, and fails only if it cannot go on. */
#ifndef ARCHIVIST_AUDIT_REPAIR_REPAIR_H
#define ARCHIVIST_AUDIT_REPAIR_REPAIR_H

#include "archivist/audit/archive.h"

struct http_options;

/* One thing that was done, or in a dry run would be. */
struct repair_step {
    const char *path;  /* of the file that is mended or set aside */
    const char *piece; /* in words; empty for all of it */
    const char *from;  /* a path or URL; NULL if it is rebuilt from what the archive has */
    bool is_set_aside;
};

struct repair_options {
    const char *path;
    const char *const *copies; /* other copies of it, folders of its original files, or URLs */
    size_t copy_count;
    const char *keep; /* the directory for what is replaced; NULL for PATH.damaged */
    bool dry_run;
    unsigned jobs;
    struct medium *medium;
    const struct http_options *http;

    void (*on_step)(void *context, const struct repair_step *step);
    void *context;
};

struct repair_result {
    uint64_t files; /* mended or set aside */
    uint64_t kept;  /* files that went to `keep` */
    struct path keep;
};

struct repair {
    const struct repair_options *options;
    struct reporter *reporter;
    struct repair_result result;

    /* The archive's directory or, if it is a lone file, the one that it is in. Names are relative
     * to this. It reads from the medium, and unless this is a dry run the archive is locked. */
    struct dir dir;
    const char *file; /* that lone file's name, or NULL */

    struct path real_path;
    struct file file_lock;
    struct repair_originals *originals;
};

/* Where copy `i` would have the archive's file `name`. Empty if that copy is a URL. */
struct path repair_path_in_copy(const struct repair *repair, size_t i, const char *name);

/* Warns that a copy is of no use, and why. */
void repair_reject_copy(struct repair *repair, const char *copy, const char *format, ...)
    PRINTF_LIKE(3);

/* For a format that hands the work to a job which takes the archive's lock itself. */
void repair_unlock(struct repair *repair);
bool repair_lock(struct repair *repair, struct error *err);

#endif
