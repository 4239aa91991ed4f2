/* tally.h: adds up an audit's findings and figures, an item at a time. */
#ifndef ARCHIVIST_BAG_AUDIT_TALLY_H
#define ARCHIVIST_BAG_AUDIT_TALLY_H

#include "../container/container.h"
#include "archivist/bag/audit/options.h"

/* Passes findings on, and adds up one item's. */
struct bag_tally {
    struct reporter reporter;
    struct reporter *to;
    const struct bag_audit_options *options;
    struct bag_audit_result *result;

    struct bag_outcome outcome;
    struct buf first_fault;
};

/* Zeroes *result. The caller frees `first_fault` at the end. */
struct bag_tally bag_tally_start(const struct bag_audit_options *options, struct reporter *to,
                                 struct bag_audit_result *result);

void bag_tally_count(struct bag_tally *tally, const struct bag_container *container);

/* Tells the outcome, adds it to the result, and starts the next. */
void bag_tally_end_item(struct bag_tally *tally, const char *name);

#endif
