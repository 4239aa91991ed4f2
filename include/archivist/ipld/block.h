/* block.h: blocks held in memory, and found by CID. Nothing here checks a hash. */
#ifndef ARCHIVIST_IPLD_BLOCK_H
#define ARCHIVIST_IPLD_BLOCK_H

#include "archivist/core/map.h"
#include "archivist/ipld/cid.h"

struct block {
    struct slice cid, data;
};

typedef ARRAY(struct block) block_list;

/* A zeroed set is empty and valid. */
struct block_set {
    block_list blocks; /* in the order added */
    struct map positions;
    ARRAY(char *) owned;
};

/* Takes over a buffer's memory, even on failure, and gives its contents. */
bool block_set_keep(struct block_set *set, struct buf *bytes, struct slice *kept,
                    struct error *err);

/* Borrows the block. A repeat is dropped. Other data under a known CID is listed, for the caller to
 * check, though the CID goes on finding the first. */
bool block_set_add(struct block_set *set, struct block block, struct error *err);

/* The same for a copy. */
bool block_set_copy(struct block_set *set, struct block block, struct error *err);

/* NULL if there is none. Good until the next addition. */
const struct block *block_set_find(const struct block_set *set, struct slice cid);
void block_set_free(struct block_set *set);

#endif
