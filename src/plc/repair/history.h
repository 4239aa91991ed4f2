/* history.h: mends a repository's bundles, and then its index. */
#ifndef ARCHIVIST_PLC_REPAIR_HISTORY_H
#define ARCHIVIST_PLC_REPAIR_HISTORY_H

#include "../repo/state.h"
#include "remains.h"

/* The index as it then stands, or in a dry run would. It borrows from the remains. */
struct plc_mended_index {
    struct plc_index index;
    struct buf text; /* empty if it is still lost or damaged; then `index` is only its start */
};

/* `state` is zeroed if it is not known. */
bool plc_mend_history(const struct plc_remains *remains, const struct plc_state *state,
                      struct plc_copies *copies, struct plc_mended_index *mended,
                      struct error *err);

#endif
