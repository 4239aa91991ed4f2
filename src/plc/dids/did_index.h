/* did_index.h: the DID index, a cache of segments that together cover every bundle. It has a lock
 * of its own, so that readers of the archive can build it. */
#ifndef ARCHIVIST_PLC_DIDS_DID_INDEX_H
#define ARCHIVIST_PLC_DIDS_DID_INDEX_H

#include "../repo/inventory.h"
#include "segment.h"

enum plc_dids_flags {
    DIDS_READ_ONLY = 1, /* whatever is lacking is made in memory */
    DIDS_THOROUGH = 2,  /* damage has been seen, so check every page */
};

/* A zeroed index is empty, and can be closed. */
struct plc_dids {
    ARRAY(struct segment) segments; /* in the order of their bundles */
};

/* Builds whatever is absent, stale or damaged. Where it cannot store that, it warns and keeps it in
 * memory. The chain has been checked. */
bool plc_dids_open(struct plc_dids *dids, const struct dir *repo, const struct plc_index *index,
                   unsigned flags, unsigned jobs, struct reporter *reporter, struct error *err);
void plc_dids_close(struct plc_dids *dids);

/* Whether one has been stored, in whatever state. */
bool plc_dids_exist(const struct dir *repo);

#endif
