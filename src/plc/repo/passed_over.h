/* passed_over.h: PLC_LATE_NAME, which keeps the latecomers whose places were sealed before they
 * appeared. They are no part of the archive, but show what it lacks. */
#ifndef ARCHIVIST_PLC_REPO_PASSED_OVER_H
#define ARCHIVIST_PLC_REPO_PASSED_OVER_H

#include "archivist/core/fs/file.h"
#include "archivist/plc/format/op.h"

/* Appends the file's lines, each of which is an operation. An absent file has none. */
bool plc_passed_over_load(const struct dir *dir, struct buf *lines, struct error *err);

/* Takes the next operation from loaded lines. False at their end. */
bool plc_passed_over_next(struct slice *lines, struct plc_op *op);

/* Replaces the file, durably, or removes it if there are no lines. */
bool plc_passed_over_save(const struct dir *dir, const struct buf *lines, struct error *err);

/* Adds those of the lines that the file lacks. */
bool plc_passed_over_add(const struct dir *dir, struct slice lines, struct error *err);

/* Fails with `fault`, and words that name the operation and the remedy. */
bool plc_passed_over_explain(const struct dir *dir, const struct plc_op *op,
                             const struct fault *fault, struct error *err);

#endif
