/* collect.h: the first half of an audit: summarises the operations of a whole archive, of some of
 * its DIDs, or of a log, and partitions them by DID. */
#ifndef ARCHIVIST_PLC_AUDIT_COLLECT_H
#define ARCHIVIST_PLC_AUDIT_COLLECT_H

#include "../dids/view.h"
#include "archivist/plc/audit/options.h"
#include "partitions.h"

struct auditor {
    const struct plc_audit_options *options;
    struct reporter *reporter;
    struct plc_audit_result *result;

    struct plc_view view; /* of which only the repo is open, unless DIDs were named */
    struct partitions partitions;
    uint64_t collected;
    bool gaps; /* some operations could not be read */
};

bool plc_audit_collect(struct auditor *a, struct error *err);

#endif
