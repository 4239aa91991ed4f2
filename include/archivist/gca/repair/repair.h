/* repair.h: mends a pack or a lone bucket, for the format's row in an audit. */
#ifndef ARCHIVIST_GCA_REPAIR_REPAIR_H
#define ARCHIVIST_GCA_REPAIR_REPAIR_H

#include "archivist/audit/repair/repair.h"

bool gca_repair(struct repair *repair, struct error *err);

#endif
