/* reconcile.h: holds a state against the files, which a crash, decay or another tool may have
 * changed since. Readers and writers share this, so that they come to the same seqs. */
#ifndef ARCHIVIST_PLC_REPO_RECONCILE_H
#define ARCHIVIST_PLC_REPO_RECONCILE_H

#include "archivist/plc/format/mempool.h"
#include "state.h"

/* What has become of the committed lines. */
enum plc_fate {
    COMMIT_INTACT,
    COMMIT_GONE,    /* they were removed, or another tool has put others in their place */
    COMMIT_PARTIAL, /* some were removed, and no checksum can tell which, or vouch for the rest */
    COMMIT_DAMAGED,
};

/* `mempool` continues the index, or is closed. It is shortened to what counts, and marked if it is
 * damaged. Afterwards the state has no `next`, and its commit's sequence numbers all that is there,
 * except a partial or damaged mempool. Writes nothing. */
bool plc_reconcile(struct plc_state *state, const struct dir *dir, const struct plc_index *index,
                   struct plc_mempool *mempool, enum plc_fate *fate, struct error *err);

#endif
