/* mend.h: reads back the old blobs that a write means to reuse, and stores the bad ones afresh.
 *
 * A mended blob keeps its id and moves to a new bundle, as in Bendo's compaction. So every version
 * that names it is whole again, for Bendo too. */
#ifndef ARCHIVIST_BAG_BENDO_MEND_H
#define ARCHIVIST_BAG_BENDO_MEND_H

#include "sources.h"
#include "transaction.h"

/* A file that was not stored, because the description says that a blob has its content. */
struct bag_reuse {
    uint64_t bundle, blob;
    const struct bag_source *file;
};

/* A zeroed list is valid. A blob may be in it more than once. */
struct bag_reuses {
    ARRAY(struct bag_reuse) list;
};

/* Reads each blob once, bundle by bundle, and warns of those that it mends. Sorts `reuses`. */
bool bag_mend(struct bag_transaction *t, const struct bag_sources *sources,
              struct bag_reuses *reuses, struct error *err);

#endif
