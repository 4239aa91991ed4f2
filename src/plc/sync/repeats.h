/* repeats.h: recognises an operation that a sequenced export brings again under a higher seq, as a
 * mirror's does after a rollback. */
#ifndef ARCHIVIST_PLC_SYNC_REPEATS_H
#define ARCHIVIST_PLC_SYNC_REPEATS_H

#include "../repo/cid_lookup.h"
#include "writer.h"

/* A zeroed struct is valid. Free it whenever the writer takes operations back. */
struct plc_repeats {
    bool started;
    struct instant latest; /* in the archive; only what is no later needs looking up */
    struct map added;      /* CIDs that `committed` may lack */

    bool is_open;
    struct plc_repo committed;
    struct plc_cid_lookup lookup;
};

/* Sets *held if the archive has the operation. Otherwise takes it that the caller will add it. */
bool plc_repeats_check(struct plc_repeats *repeats, const struct plc_writer *w,
                       const struct plc_op *op, bool *held, struct error *err);

/* Keeps memory bounded, by forgetting now and then whatever the writer has not committed. */
void plc_repeats_trim(struct plc_repeats *repeats);

/* Leaves the struct zeroed. */
void plc_repeats_free(struct plc_repeats *repeats);

#endif
