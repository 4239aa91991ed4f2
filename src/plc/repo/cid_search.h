/* cid_search.h: answers "does the archive have this operation?" for questions that come in its own
 * order, reading only the bundles concerned and remembering two bundles' worth of CIDs. */
#ifndef ARCHIVIST_PLC_REPO_CID_SEARCH_H
#define ARCHIVIST_PLC_REPO_CID_SEARCH_H

#include "../format/bundle.h"
#include "archivist/plc/format/mempool.h"

/* Zero it, then set the first two members. */
struct plc_cid_search {
    const struct dir *dir;
    const struct plc_index *index;

    size_t next_entry;
    struct plc_mempool mempool;
    bool started, exhausted;
    struct instant until; /* the time of the last operation read */
    uint64_t until_seq;
    struct map cids[2]; /* the latest stretch read, and the one before */
    struct plc_scanner scanner;
    struct plc_scan scan;
};

bool plc_cid_search_find(struct plc_cid_search *search, const struct plc_op *op, bool *held,
                         struct error *err);
void plc_cid_search_free(struct plc_cid_search *search);

#endif
