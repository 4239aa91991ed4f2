/* repair.h: mends a repository, or a lone bundle, by the rules in audit/repair/repair.h. */
#ifndef ARCHIVIST_PLC_REPAIR_REPAIR_H
#define ARCHIVIST_PLC_REPAIR_REPAIR_H

#include "archivist/audit/repair/repair.h"

bool plc_repair_archive(struct repair *repair, struct error *err);

#endif
