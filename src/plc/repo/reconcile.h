/* reconcile.h: holds a state against the files, which a crash, decay or another tool may have
 * changed since. Readers and writers share this, so that they come to the same seqs. */
#ifndef ARCHIVIST_PLC_REPO_RECONCILE_H
#define ARCHIVIST_PLC_REPO_RECONCILE_H

#include "archivist/plc/format/mempool.h"
#include "state.h"

/* `mempool` continues the index, or is closed. It is shortened to what counts, and marked if it is
 * damaged. Afterwards the state has no `next`, and its commit's sequence numbers all that is there.
 * *lost is set if committed operations are gone. Writes nothing. */
bool plc_reconcile(struct plc_state *state, const struct dir *dir, const struct plc_index *index,
                   struct plc_mempool *mempool, bool *lost, struct error *err);

#endif
