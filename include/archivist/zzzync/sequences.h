/* sequences.h: the highest sequence seen for each name, and the replica that we last published,
 * kept in a file beside the log. */
#ifndef ARCHIVIST_ZZZYNC_SEQUENCES_H
#define ARCHIVIST_ZZZYNC_SEQUENCES_H

#include "archivist/core/map.h"
#include "archivist/ipld/peer_id.h"

/* A replica's root, which is empty if there is none. */
struct zzzync_replica {
    struct cid root;
    struct map heads; /* the CIDs of the blocks that lead to all its entries */
};

/* A zeroed one can be freed. */
struct zzzync_sequences {
    struct buf path;
    struct map highest; /* by the name in base36 */
    struct zzzync_replica published;
    bool changed;
};

/* If the file is absent, no name has been seen. */
bool zzzync_sequences_load(struct zzzync_sequences *seen, const char *log_path, struct error *err);

/* NULL if the name has never been seen. */
const uint64_t *zzzync_sequences_find(const struct zzzync_sequences *seen,
                                      const struct peer_id *name);
bool zzzync_sequences_raise(struct zzzync_sequences *seen, const struct peer_id *name,
                            uint64_t sequence, struct error *err);

bool zzzync_sequences_set_published(struct zzzync_sequences *seen, struct slice root,
                                    const struct map *heads, struct error *err);

/* Keeps whatever another run has added to the file meanwhile. */
bool zzzync_sequences_save(struct zzzync_sequences *seen, struct error *err);
void zzzync_sequences_free(struct zzzync_sequences *seen);

#endif
