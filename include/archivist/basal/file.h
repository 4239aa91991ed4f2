/* file.h: reads, locks and saves the file that holds a log. */
#ifndef ARCHIVIST_BASAL_FILE_H
#define ARCHIVIST_BASAL_FILE_H

#include "archivist/basal/load.h"
#include "archivist/core/fs/staged.h"

/* Adds the blocks of a CAR file. One that breaks off is reported, and its start is kept. */
bool basal_log_read(struct basal_log *log, const char *path, struct reporter *reporter,
                    struct error *err);

/* Adds a file that is one block, of this role. */
bool basal_log_read_block(struct basal_log *log, const char *path, enum basal_role role,
                          struct error *err);

/* The CID of the manifest that a file is, or that the log in it has. Empty after a finding. */
bool basal_read_manifest_cid(const char *path, unsigned jobs, struct reporter *reporter,
                             struct cid *cid, struct error *err);

/* Keeps other writers away until the file is closed. Waits a little for one that is at work. */
bool basal_log_lock(struct file *lock, const char *path, struct error *err);

/* Appends what comes before the blocks, in the file of a log that has been verified. */
bool basal_log_header(const struct basal_log *log, struct buf *out, struct error *err);

/* The log has been verified. To replace a file, hold its lock. */
bool basal_log_save(const struct basal_log *log, const char *path, enum staged_mode mode,
                    struct error *err);

#endif
