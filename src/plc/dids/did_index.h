/* did_index.h: the DID index, a cache of segments that together cover every bundle that can be
 * read. It has a lock of its own, so that readers of the archive can build it. */
#ifndef ARCHIVIST_PLC_DIDS_DID_INDEX_H
#define ARCHIVIST_PLC_DIDS_DID_INDEX_H

#include "../repo/inventory.h"
#include "segment.h"

enum plc_dids_flags {
    DIDS_READ_ONLY = 1, /* whatever is lacking is made in memory */
    DIDS_THOROUGH = 2,  /* damage has been seen, so check every page */
};

/* A bundle that could not be indexed, so that nobody knows whose operations it holds. */
struct plc_unread {
    uint64_t number;         /* 0 if there is none */
    struct timespec changed; /* its file's ctime then, or zero without a file */
    struct error why;
};

/* A zeroed index is empty, and can be closed. */
struct plc_dids {
    ARRAY(struct segment) segments; /* in the order of their bundles */
    struct plc_unread unread;       /* the last such bundle */
};

/* Builds whatever is absent, stale or damaged. Where it cannot store that, it warns and keeps it in
 * memory. A bundle that is damaged, missing or unreadable is left out, in silence. The chain has
 * been checked. */
bool plc_dids_open(struct plc_dids *dids, const struct dir *repo, const struct plc_index *index,
                   unsigned flags, unsigned jobs, struct reporter *reporter, struct error *err);
void plc_dids_close(struct plc_dids *dids);

/* Succeeds if the index has every operation from this ordinal on. Otherwise fails with the fault of
 * the unread bundle or, if its file has changed since, with FAULT_PLC_DID_INDEX. */
bool plc_dids_check_from(const struct plc_dids *dids, const struct dir *repo, uint64_t ordinal,
                         struct error *err);

/* Makes the directory of the cache if need be, and waits for its lock. Close it even after a
 * failure. */
bool plc_cache_open(struct dir *cache, const struct dir *repo, struct error *err);

/* Reads all that is stored, and calls `visit` for each file that is damaged or is of other bundles,
 * with its path from the repository. */
bool plc_dids_each_damaged(const struct dir *repo, const struct plc_index *index,
                           dir_visitor *visit, void *context, struct error *err);

/* Whether one has been stored, in whatever state. */
bool plc_dids_exist(const struct dir *repo);

#endif
