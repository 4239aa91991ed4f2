/* cid_lookup.h: answers "does the archive have this operation?" for questions in any order, from
 * an archive that may itself be slightly out of order. It keeps the CIDs of a few bundles, so it is
 * quick while the questions follow the archive roughly. */
#ifndef ARCHIVIST_PLC_REPO_CID_LOOKUP_H
#define ARCHIVIST_PLC_REPO_CID_LOOKUP_H

#include "../format/bundle.h"
#include "archivist/plc/repo/repo.h"

enum {
    PLC_LOOKUP_PARTS_KEPT = 6
};

/* A bundle, or as much of the mempool as would make one. */
struct plc_lookup_part {
    struct instant start, end; /* only rough in a sequenced archive */
    uint64_t offset;           /* in the mempool */

    bool was_read;
    struct instant earliest, latest; /* known once it was read */
};

struct plc_kept_part {
    size_t part;
    uint64_t used_at; /* 0 while it holds nothing */
    struct map cids;
};

/* A zeroed lookup can be freed. */
struct plc_cid_lookup {
    struct instant end; /* the latest time in the archive */

    /* May be set before opening. A part that begins and ends over PLC_LATENESS before an operation
     * is then taken not to have it, so that an absent one does not cost a reading of everything. */
    bool skips_older;

    struct plc_repo *repo;
    ARRAY(struct plc_lookup_part) parts;
    struct plc_kept_part kept[PLC_LOOKUP_PARTS_KEPT];
    uint64_t uses;
    struct plc_scanner scanner;
    struct plc_scan scan;
};

/* Borrows the repo, and moves about in its mempool. Fails if the archive is empty. */
bool plc_cid_lookup_open(struct plc_cid_lookup *lookup, struct plc_repo *repo, struct error *err);

/* Fails if a bundle that might have the operation cannot be read. */
bool plc_cid_lookup_find(struct plc_cid_lookup *lookup, const struct plc_op *op, bool *held,
                         struct error *err);
void plc_cid_lookup_free(struct plc_cid_lookup *lookup);

#endif
