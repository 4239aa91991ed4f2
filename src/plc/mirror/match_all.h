/* match_all.h: matches the operations of two archives, wherever in them each one stands. */
#ifndef ARCHIVIST_PLC_MIRROR_MATCH_ALL_H
#define ARCHIVIST_PLC_MIRROR_MATCH_ALL_H

#include "side.h"

/* Reads from bundle `first` until either archive ends, mempools included, and reports what is
 * missing, extra or altered. Memory does not grow with the archives, or with their differences. */
bool plc_match_all(struct plc_comparison *c, uint64_t first, struct error *err);

#endif
