/* audit.h: checks that operations are valid: their shapes, CIDs, DIDs, signatures and order.
 *
 * Each invalid one goes to the reporter, and the audit goes on. It fails only when it cannot. */
#ifndef ARCHIVIST_PLC_AUDIT_AUDIT_H
#define ARCHIVIST_PLC_AUDIT_AUDIT_H

#include "archivist/plc/audit/options.h"

bool plc_audit(const struct plc_audit_options *options, struct reporter *reporter,
               struct plc_audit_result *result, struct error *err);

/* Reads CIDs, one to a line or as a JSON array. From # to the end of a line is a comment. */
bool plc_read_cids(struct reader *in, struct map *cids, struct error *err);

#endif
