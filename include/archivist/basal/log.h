/* log.h: the blocks of a log. They are added from any number of places, and then verified as one.
 *
 * A sound entry may stay in its file, so that memory grows with the number of entries and not with
 * their size. It is held to its CID again whenever it is loaded. Every other block is in memory. */
#ifndef ARCHIVIST_BASAL_LOG_H
#define ARCHIVIST_BASAL_LOG_H

#include "archivist/basal/blocks.h"
#include "archivist/core/fs/file.h"
#include "archivist/core/report.h"

/* What is known of a block. */
struct basal_node {
    const char *source;      /* for messages */
    const struct file *file; /* NULL if the block is in memory */
    union {
        const char *data;
        uint64_t offset;
    };
    struct basal_identity *identity;
    uint32_t size;
    uint32_t cid;   /* its number among the log's `cids` */
    uint32_t depth; /* 1 for an entry without parents, else one more than the deepest */

    /* In the log's `links`: an entry's identity, and then its parents. None until all are there. */
    uint32_t first_link, link_count;

    uint8_t role;     /* an enum basal_role */
    bool well_formed; /* before verification, only of an entry */
    bool verified;    /* an entry's signature and tag, and its writer's access */
    bool is_root;
};

struct basal_root {
    struct cid cid;
    const char *source;
};

typedef ARRAY(uint32_t) basal_positions;

/* A zeroed log is empty and valid. */
struct basal_log {
    struct medium *medium;   /* may be set, to read files through */
    const char *scratch_dir; /* may be set, for the new entries that do not fit in memory */

    /* May be set, to check no entry's signature but the heads'. Their CIDs bind all the others,
     * which their writers have checked or made. */
    bool trusts_heads;

    ARRAY(struct basal_node) nodes;
    struct map cids; /* to the position of the first block of each */
    basal_positions links;
    ARRAY(struct basal_root) roots;
    size_t checked;     /* nodes whose role is known */
    bool truncated;     /* a file ended early, which explains whatever is missing */
    bool is_lone_entry; /* on purpose: it is one entry, out of its log */

    /* These hold after a verification that found nothing. */
    struct basal_manifest manifest;
    basal_positions order; /* of the entries, oldest first */
    basal_positions heads; /* in the order of their CIDs' text */

    ARRAY(char *) memories;
    size_t copied; /* bytes of those */
    ARRAY(struct file *) files;
    struct file *scratch;
    uint64_t scratch_size;
    struct hasher hasher;
};

void basal_log_free(struct basal_log *log);

/* Good until the next addition. */
static inline struct slice basal_log_cid(const struct basal_log *log, size_t position)
{
    return map_key(&log->cids, log->nodes.items[position].cid);
}

/* The same for a block that is in memory. */
static inline struct block basal_log_held(const struct basal_log *log, size_t position)
{
    const struct basal_node *node = &log->nodes.items[position];

    return (struct block){ basal_log_cid(log, position), slice_of(node->data, node->size) };
}

/* NULL if there is none. */
struct basal_node *basal_log_find(const struct basal_log *log, struct slice cid);
bool basal_log_has_entry(const struct basal_log *log, struct slice cid);

/* Each adds a block, and borrows `source`. A repeat is dropped. Other data under a known CID is
 * listed, to be reported, though the CID goes on finding the first. This one borrows the data. */
bool basal_log_add(struct basal_log *log, struct block block, const char *source,
                   struct error *err);

bool basal_log_copy(struct basal_log *log, struct block block, const char *source,
                    struct error *err);

/* For data that lies at `offset` in one of the log's files. */
bool basal_log_add_filed(struct basal_log *log, struct block block, const char *source,
                         const struct file *file, uint64_t offset, struct error *err);

/* Adds a copy of a DAG-CBOR block, and gives its CID. */
bool basal_log_put(struct basal_log *log, struct slice data, const char *source,
                   struct hasher *hasher, struct cid *cid, struct error *err);

/* Takes over a buffer's memory, even on failure, and gives its contents. */
bool basal_log_keep(struct basal_log *log, struct buf *bytes, struct slice *kept,
                    struct error *err);

/* Gives a copy that lasts as long as the log. */
bool basal_log_hold(struct basal_log *log, struct slice bytes, const char **copy,
                    struct error *err);

/* A closed file, which the log closes in the end if it has been opened. */
struct file *basal_log_new_file(struct basal_log *log, struct error *err);

/* Gives an entry its links, if the log has every block that they name. */
bool basal_log_link(struct basal_log *log, size_t position, struct basal_entry entry,
                    struct error *err);

/* Reports a fault of the block at `position`, and says which that is. */
void basal_log_report(const struct basal_log *log, size_t position, struct reporter *reporter,
                      struct error *what);

#endif
