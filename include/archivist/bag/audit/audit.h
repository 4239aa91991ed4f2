/* audit.h: verifies a store, a zip or a bag's directory, and writes nothing to it.
 *
 * Faults go to the reporter and the audit goes on. It fails only when it cannot. */
#ifndef ARCHIVIST_BAG_AUDIT_AUDIT_H
#define ARCHIVIST_BAG_AUDIT_AUDIT_H

#include "archivist/bag/audit/options.h"
#include "archivist/core/report.h"

bool bag_audit(const struct bag_audit_options *options, struct reporter *reporter,
               struct bag_audit_result *result, struct error *err);

#endif
