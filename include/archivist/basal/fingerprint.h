/* fingerprint.h: what a log's fingerprint is taken over: its manifest and its heads, whose CIDs
 * bind all the rest. */
#ifndef ARCHIVIST_BASAL_FINGERPRINT_H
#define ARCHIVIST_BASAL_FINGERPRINT_H

#include "archivist/audit/fingerprint.h"
#include "archivist/basal/log.h"

/* The log has been verified. */
bool basal_fingerprint(const struct basal_log *log, struct fingerprint *f, struct error *err);

#endif
