/* merge.h: makes one result of the states that several audits have left, such as an audit's shards.
 * It reads no archive, and writes to no state. */
#ifndef ARCHIVIST_AUDIT_MERGE_H
#define ARCHIVIST_AUDIT_MERGE_H

#include "archivist/audit/audit.h"

struct audit_merge {
    const char *const *states;
    size_t count;
    const uint64_t *ran_within; /* seconds in which each audit must have begun, or NULL */
};

/* In place of audit_run(), on an audit without a state. Each archive's latest result is its
 * outcome. It is an error if a shard has no state, or its last run has not ended. */
bool audit_merge(struct audit *audit, const struct audit_merge *merge, struct audit_totals *totals,
                 struct error *err);

#endif
