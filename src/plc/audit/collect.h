/* collect.h: an audit under way. It first deals out a brief of every operation, and then judges the
 * piles. */
#ifndef ARCHIVIST_PLC_AUDIT_COLLECT_H
#define ARCHIVIST_PLC_AUDIT_COLLECT_H

#include "../dids/view.h"
#include "archivist/plc/audit/audit.h"
#include "partitions.h"

struct auditor {
    const struct plc_audit_options *options;
    struct reporter *reporter;
    struct plc_audit_result *result;

    struct plc_view view; /* of which only the repo is open, unless DIDs were named */
    struct piles piles;
    uint64_t dealt;
    bool gaps; /* some operations could not be read */
};

/* collect.c */
bool plc_audit_collect(struct auditor *a, struct error *err);

#endif
