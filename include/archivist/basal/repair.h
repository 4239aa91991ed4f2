/* repair.h: mends a log's file, block by block. */
#ifndef ARCHIVIST_BASAL_REPAIR_H
#define ARCHIVIST_BASAL_REPAIR_H

#include "archivist/audit/repair/repair.h"

/* For the format's row in an audit. */
bool basal_repair(struct repair *repair, struct error *err);

#endif
