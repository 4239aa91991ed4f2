/* mempool_match.h: checks the bundles of a mirror against the mempool that they are to replace. */
#ifndef ARCHIVIST_PLC_MIRROR_MEMPOOL_MATCH_H
#define ARCHIVIST_PLC_MIRROR_MEMPOOL_MATCH_H

#include "../format/bundle.h"
#include "archivist/plc/format/mempool.h"

/* A zeroed match can be closed, and accepts any bundle. */
struct plc_mempool_match {
    struct plc_mempool mempool;
    struct plc_op next; /* the first that no bundle has shown yet */
    struct map cids;
};

bool plc_mempool_match_open(struct plc_mempool_match *match, const struct dir *dir, uint64_t number,
                            struct error *err);
void plc_mempool_match_close(struct plc_mempool_match *match);

/* Makes a scan gather what the check will need. */
void plc_mempool_match_prepare(const struct plc_mempool_match *match, struct plc_scan *scan);

/* Fails if the bundle, which comes after `tail`, passes over an operation of the mempool. */
bool plc_mempool_match_check(struct plc_mempool_match *match, const struct plc_scan *scan,
                             const struct plc_tail *tail, struct error *err);

#endif
