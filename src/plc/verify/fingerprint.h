/* fingerprint.h: what an archive's fingerprint is taken over: the content of each bundle. The
 * mempool is left out, since latecomers may yet change it. */
#ifndef ARCHIVIST_PLC_VERIFY_FINGERPRINT_H
#define ARCHIVIST_PLC_VERIFY_FINGERPRINT_H

#include "archivist/audit/fingerprint.h"
#include "archivist/plc/format/index.h"

/* The entries have been checked against their bundles. */
bool plc_fingerprint(const struct plc_entry *entries, size_t count, struct fingerprint *f,
                     struct error *err);

#endif
