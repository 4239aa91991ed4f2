/* salvage.h: the blocks that can be had from a CAR file, however damaged it is. */
#ifndef ARCHIVIST_BASAL_SALVAGE_H
#define ARCHIVIST_BASAL_SALVAGE_H

#include "archivist/ipld/block.h"

enum {
    SALVAGE_CID_SIZE = 36
};

/* Finds the next run of bytes that is shaped like a CID by SHA-256, and moves *rest past its start.
 */
bool basal_next_cid(struct slice *rest, struct slice *cid);

/* Adds each block that matches its CID. They borrow from `bytes`. */
bool basal_salvage(struct slice bytes, struct block_set *blocks, struct error *err);

#endif
