/* plan.h: the bytes that a file should have, and where each run of them is to be had. */
#ifndef ARCHIVIST_AUDIT_REPAIR_PLAN_H
#define ARCHIVIST_AUDIT_REPAIR_PLAN_H

#include "archivist/audit/repair/repair.h"

/* A zeroed plan is empty and valid. */
struct repair_plan {
    uint64_t size;
    size_t changes; /* steps, each of which takes or rebuilds something */

    ARRAY(struct plan_run) runs;
    struct buf texts; /* paths, and bytes that are given */
    struct buf steps; /* for each: the piece and its source, with NULs */
};

void repair_plan_free(struct repair_plan *plan);

/* Each appends to the plan. This one, bytes of any file that are known to be right. */
bool repair_plan_copy(struct repair_plan *plan, const char *path, uint64_t offset, uint64_t size,
                      struct error *err);

/* Bytes that are lost, as they are, with zeros for whatever cannot be read. */
bool repair_plan_leave(struct repair_plan *plan, const char *path, uint64_t offset, uint64_t size,
                       struct error *err);

/* Bytes that have been made anew. */
bool repair_plan_bytes(struct repair_plan *plan, struct slice bytes, struct error *err);

/* Bytes of a file that has no name. It must stay open until the plan has been written. */
bool repair_plan_scratch(struct repair_plan *plan, const struct file *file, uint64_t offset,
                         uint64_t size, struct error *err);

/* Bytes that `make` writes, as often as it is asked: those of a compressed file, say. `context`
 * must last until the plan has been written. */
typedef bool repair_maker(void *context, struct writer *out, struct error *err);
bool repair_plan_made(struct repair_plan *plan, uint64_t size, repair_maker *make, void *context,
                      struct error *err);

/* Bytes that must have this digest, or the file is not replaced. */
bool repair_plan_checked(struct repair_plan *plan, const char *path, uint64_t offset, uint64_t size,
                         enum hash_kind kind, const struct digest *digest, struct error *err);

/* Notes, for the user, that `piece` comes from `from`. See struct repair_step. */
void repair_plan_step(struct repair_plan *plan, const char *piece, const char *from);

/* Where the first step takes its piece from; NULL if from nowhere. */
const char *repair_plan_first_source(const struct repair_plan *plan);

/* Writes the planned bytes. */
bool repair_plan_write(const struct repair_plan *plan, struct medium *medium, struct writer *out,
                       struct error *err);

#endif
