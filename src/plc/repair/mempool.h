/* mempool.h: mends a mempool from a copy's, or from the bundles that a copy has sealed since. */
#ifndef ARCHIVIST_PLC_REPAIR_MEMPOOL_H
#define ARCHIVIST_PLC_REPAIR_MEMPOOL_H

#include "history.h"

/* One that is damaged and cannot be mended is set aside, for the next sync to fetch again. Until
 * then the state shows the loss. */
bool plc_mend_mempools(const struct plc_remains *remains, struct plc_state *state,
                       struct plc_copies *copies, const struct plc_mended_index *mended,
                       struct error *err);

#endif
