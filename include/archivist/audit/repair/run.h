/* run.h: repairs the archive at a path. */
#ifndef ARCHIVIST_AUDIT_REPAIR_RUN_H
#define ARCHIVIST_AUDIT_REPAIR_RUN_H

#include "archivist/audit/repair/repair.h"

/* Mends what it can of the archive, as whichever of `formats` (up to a NULL) it is. */
bool repair_run(const struct repair_options *options, const struct audit_format *const *formats,
                struct reporter *reporter, struct repair_result *result, struct error *err);

#endif
