/* log.h: a log in memory. Blocks are added from any number of places, and then verified as one. */
#ifndef ARCHIVIST_BASAL_LOG_H
#define ARCHIVIST_BASAL_LOG_H

#include "archivist/basal/blocks.h"
#include "archivist/core/report.h"

/* What is known of the block at the same position. */
struct basal_node {
    const char *source; /* for messages */
    enum basal_role role;
    bool well_formed;
    bool verified; /* an entry's signature and tag, and its writer's access */
    bool is_root;
    size_t depth; /* 1 for an entry without parents, else one more than the deepest */
    struct basal_identity *identity;
};

struct basal_root {
    struct slice cid;
    const char *source;
};

typedef ARRAY(size_t) basal_positions;

/* A zeroed log is empty and valid. */
struct basal_log {
    struct medium *medium; /* may be set, to read files through */
    struct block_set set;
    ARRAY(struct basal_node) nodes;
    ARRAY(struct basal_root) roots;
    size_t checked;     /* nodes whose role is known */
    bool truncated;     /* a file ended early, which explains whatever is missing */
    bool is_lone_entry; /* on purpose: it is one entry, out of its log */

    /* These hold after a verification that found nothing. */
    struct basal_manifest manifest;
    basal_positions order; /* of the entries, oldest first */
    basal_positions heads; /* in the order of their CIDs' text */
};

void basal_log_free(struct basal_log *log);

static inline struct block basal_log_block(const struct basal_log *log, size_t position)
{
    return log->set.blocks.items[position];
}

/* NULL if there is none. */
struct basal_node *basal_log_find(const struct basal_log *log, struct slice cid);

bool basal_log_has_entry(const struct basal_log *log, struct slice cid);

/* Borrows the block and `source`. */
bool basal_log_add(struct basal_log *log, struct block block, const char *source,
                   struct error *err);

/* The same for a copy of the block. */
bool basal_log_copy(struct basal_log *log, struct block block, const char *source,
                    struct error *err);

/* Adds a copy of a DAG-CBOR block, and gives its CID. */
bool basal_log_put(struct basal_log *log, struct slice data, const char *source,
                   struct hasher *hasher, struct cid *cid, struct error *err);

/* Reports a fault of the block at `position`, and says which that is. */
void basal_log_report(const struct basal_log *log, size_t position, struct reporter *reporter,
                      struct error *what);

/* The blocks of a verified log, in an order that depends on nothing else. The heads come last, so
 * that a file cut anywhere lacks a root. The caller frees the list. */
bool basal_log_list(const struct basal_log *log, bool with_foreign, block_list *out,
                    struct error *err);

#endif
