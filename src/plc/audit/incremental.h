/* incremental.h: audits the operations that have come since the last such audit. */
#ifndef ARCHIVIST_PLC_AUDIT_INCREMENTAL_H
#define ARCHIVIST_PLC_AUDIT_INCREMENTAL_H

#include "auditor.h"

/* The repo is open. Stores the verdicts and how far it came, or fails. */
bool plc_audit_incremental(struct auditor *a, struct error *err);

#endif
