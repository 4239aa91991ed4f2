/* auditor.h: what the steps of one audit share. */
#ifndef ARCHIVIST_PLC_AUDIT_AUDITOR_H
#define ARCHIVIST_PLC_AUDIT_AUDITOR_H

#include "../dids/view.h"
#include "archivist/plc/audit/options.h"
#include "partitions.h"

struct auditor {
    const struct plc_audit_options *options;
    struct reporter *reporter;
    struct plc_audit_result *result;

    struct plc_view view; /* of which only the repo is open, unless DIDs are looked up */
    struct partitions partitions;
    uint64_t collected;
    bool log_is_export; /* the log is lines, not an array, so its flags may be stale */

    /* Only the operations in this range of ordinals are counted and reported. The others of their
     * DIDs are there to validate them by. */
    uint64_t start, end;

    /* These are for an audit of what is new, and are otherwise left zeroed. */
    bool recalling; /* invalid operations before `start` are reported too */
    struct plc_verdicts verdicts;
    struct plc_verdict_writer *kept;
    struct map *faulty; /* gains each DID that has an invalid operation */
};

#endif
