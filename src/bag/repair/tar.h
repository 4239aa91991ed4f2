/* tar.h: mends a bag in a tar or a 7z. That may be one compressed stream, so it is taken whole. */
#ifndef ARCHIVIST_BAG_REPAIR_TAR_H
#define ARCHIVIST_BAG_REPAIR_TAR_H

#include "archivist/audit/repair/repair.h"

/* Replaces the archive's lone file, if it is damaged, by the first copy that is valid and agrees
 * with all that is left of it. */
bool bag_repair_tar(struct repair *repair, struct error *err);

#endif
