/* sequences.h: the highest sequence seen for each name, kept in a file beside the log. */
#ifndef ARCHIVIST_ZZZYNC_SEQUENCES_H
#define ARCHIVIST_ZZZYNC_SEQUENCES_H

#include "archivist/core/map.h"
#include "archivist/ipld/peer_id.h"

/* A zeroed memory can be freed. */
struct zzzync_memory {
    struct buf path;
    struct map sequences; /* by the name in base36 */
    bool changed;
};

/* An absent file is an empty memory. */
bool zzzync_memory_load(struct zzzync_memory *memory, const char *log_path, struct error *err);

/* NULL if the name has never been seen. */
const uint64_t *zzzync_memory_find(const struct zzzync_memory *memory, const struct peer_id *name);
bool zzzync_memory_raise(struct zzzync_memory *memory, const struct peer_id *name,
                         uint64_t sequence, struct error *err);

/* Keeps whatever another run has added to the file meanwhile. */
bool zzzync_memory_save(struct zzzync_memory *memory, struct error *err);
void zzzync_memory_free(struct zzzync_memory *memory);

#endif
