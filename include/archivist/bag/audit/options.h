/* options.h: what an audit is asked to do, and what it tells of each item and of the whole. */
#ifndef ARCHIVIST_BAG_AUDIT_OPTIONS_H
#define ARCHIVIST_BAG_AUDIT_OPTIONS_H

#include "archivist/bag/bag.h"
#include "archivist/core/hash/shard.h"
#include "archivist/core/instant.h"

/* How an item stands, or a single bag. */
struct bag_outcome {
    const char *name;   /* NULL for the store itself, which has findings and nothing else */
    enum status status; /* of its findings */
    bool checked_now, ever_checked;
    struct instant checked;
    uint64_t bundles, files, bytes; /* read in this run */
};

struct bag_audit_options {
    const char *path;
    bool sequential; /* one file at a time, front to back */
    unsigned jobs;
    struct medium *medium;

    /* These apply only to a store. */
    const char *const *items; /* only these */
    size_t item_count;
    struct shard shard;
    const char *state;         /* the file that remembers results, or NULL */
    const char *const *forget; /* items to drop from it first */
    size_t forget_count;
    const uint64_t *older_than; /* seconds; NULL to finish the pass under way, or begin one */
    const uint64_t *max_time;   /* seconds after which no further item is begun, or NULL */

    /* May be NULL. Each outcome follows its own findings. */
    void (*on_outcome)(void *context, const struct bag_outcome *outcome);
    void *context;
};

struct bag_audit_result {
    bool is_store;
    uint64_t items,
        checked;        /* in scope, and of those read in this run; a single bag counts as one */
    uint64_t remaining; /* due, but left for a later run */
    uint64_t faulty;    /* now, or when last checked */
    uint64_t bundles, files, bytes;
};

#endif
