/* checkpoint.h: how far the audits of new operations have come, and whose operations were at fault.
 *
 * It names what was audited by its hashes, so it speaks only for as much of an archive as is still
 * the same. It holds no finding: the DIDs at fault are audited again. specs/plcbundle.md gives the
 * layout. */
#ifndef ARCHIVIST_PLC_AUDIT_CHECKPOINT_H
#define ARCHIVIST_PLC_AUDIT_CHECKPOINT_H

#include "../dids/view.h"

/* A zeroed checkpoint is that of no audit. */
struct plc_checkpoint {
    struct buf bundles; /* a mark for each */
    struct buf lines;   /* a mark for each operation after those */
    struct map faulty;  /* DIDs */
};

/* One that is absent, unreadable or damaged is that of no audit. */
bool plc_checkpoint_load(struct plc_checkpoint *checkpoint, const struct dir *repo,
                         struct error *err);

/* Counts the operations at the start of the view that have been audited. */
bool plc_checkpoint_match(const struct plc_checkpoint *checkpoint, const struct plc_view *view,
                          uint64_t *audited, struct error *err);

/* Stores that the view's first `audited` operations have been: whole bundles, or everything. */
bool plc_checkpoint_save(struct plc_checkpoint *checkpoint, const struct plc_view *view,
                         uint64_t audited, struct error *err);
void plc_checkpoint_free(struct plc_checkpoint *checkpoint);

#endif
