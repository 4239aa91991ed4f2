/* log.h: a log in memory. Blocks are added from any number of places, and then verified as one. */
#ifndef ARCHIVIST_BASAL_LOG_H
#define ARCHIVIST_BASAL_LOG_H

#include "archivist/basal/blocks.h"
#include "archivist/core/fs/staged.h"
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

/* Borrows the block and `source`. */
bool basal_log_add(struct basal_log *log, struct block block, const char *source,
                   struct error *err);

/* Adds a copy of a DAG-CBOR block, and gives its CID. */
bool basal_log_put(struct basal_log *log, struct slice data, const char *source,
                   struct hasher *hasher, struct cid *cid, struct error *err);

/* Checks whatever has not been checked, and reports each fault. Sets *intact if there was none. */
bool basal_log_verify(struct basal_log *log, unsigned jobs, struct reporter *reporter, bool *intact,
                      struct error *err);

/* Verifies untrusted blocks, by themselves, as a log of this manifest, and fails with the first
 * fault. Only if there is none are they copied into `log`, which is then to be verified again.
 * Blocks that no writer made are left out. */
bool basal_log_merge_replica(struct basal_log *log, const struct block_set *blocks,
                             struct slice manifest, unsigned jobs, struct error *err);

/* The blocks of a verified log, in an order that depends on nothing else. The heads come last, so
 * that a file cut anywhere lacks a root. The caller frees the list. */
bool basal_log_list(const struct basal_log *log, bool with_foreign, block_list *out,
                    struct error *err);

/* file.c */

/* Adds the blocks of a CAR file. One that breaks off is reported, and its start is kept. */
bool basal_log_read(struct basal_log *log, const char *path, struct reporter *reporter,
                    struct error *err);

/* Adds a file that is one block, of this role. */
bool basal_log_read_block(struct basal_log *log, const char *path, enum basal_role role,
                          struct error *err);

/* The CID of the manifest that a file is, or that the log in it has. Empty after a finding. */
bool basal_read_manifest_cid(const char *path, unsigned jobs, struct reporter *reporter,
                             struct cid *cid, struct error *err);

/* Keeps other writers away until the file is closed. Waits a little for one that is at work. */
bool basal_log_lock(struct file *lock, const char *path, struct error *err);

/* The log has been verified. To replace a file, hold its lock. */
bool basal_log_save(const struct basal_log *log, const char *path, enum staged_mode mode,
                    struct error *err);

#endif
