/* lone.h: mends a bundle that is named by itself. Any index beside it is believed, and not changed.
 */
#ifndef ARCHIVIST_PLC_REPAIR_LONE_H
#define ARCHIVIST_PLC_REPAIR_LONE_H

#include "copies.h"

bool plc_mend_lone(struct plc_copies *copies, struct error *err);

#endif
