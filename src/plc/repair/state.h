/* state.h: mends plc_state.json, so that no seq that was given out comes to mean another operation.
 */
#ifndef ARCHIVIST_PLC_REPAIR_STATE_H
#define ARCHIVIST_PLC_REPAIR_STATE_H

#include "history.h"

/* A zeroed one can be freed. */
struct plc_state_mender {
    struct plc_state state; /* zeroed for as long as it is not known */
    enum {
        PLC_STATE_KNOWN,
        PLC_STATE_ABSENT,
        PLC_STATE_DAMAGED,
        PLC_STATE_FOREIGN, /* it cannot be read, or is of a later release */
    } condition;
    struct plc_version own, other;
};

/* Reads the state, and mends it if its checksum tells what it was. */
bool plc_state_recover(struct plc_state_mender *m, struct plc_copies *copies, struct error *err);

/* If it is still not known, takes that of a copy whose files are ours. Failing that, replaces a
 * damaged one with one that gives new seqs. */
bool plc_state_renew(struct plc_state_mender *m, struct plc_copies *copies,
                     const struct plc_mended_index *mended, struct error *err);

void plc_state_mender_free(struct plc_state_mender *m);

#endif
