/* likeness.h: what the bytes of a damaged file say of a copy, where no hash is left to ask. */
#ifndef ARCHIVIST_PLC_REPAIR_LIKENESS_H
#define ARCHIVIST_PLC_REPAIR_LIKENESS_H

#include "archivist/core/slice.h"

/* The greater outweighs the lesser. */
enum plc_evidence {
    PLC_SILENT,
    PLC_CONFIRMS,
    PLC_CONTRADICTS,
};

/* Confirms if `own` could be `theirs`, cut, flipped or overwritten in part. Contradicts if they are
 * packed alike and yet differ in other ways. */
enum plc_evidence plc_weigh_likeness(struct slice own, struct slice theirs);

/* Whether `whole` is all operations, and has in its place each that can still be read in `own`. */
bool plc_has_our_lines(struct slice own, struct slice whole);

#endif
