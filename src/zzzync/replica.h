/* replica.h: IPFS cannot see the links inside an entry, so a replica's root indexes every block. */
#ifndef ARCHIVIST_ZZZYNC_REPLICA_H
#define ARCHIVIST_ZZZYNC_REPLICA_H

#include "archivist/ipld/block.h"
#include "archivist/zzzync/zzzync.h"

/* Appends a CAR of the blocks and of an index that links them all, and gives its root.
 * `car` may be NULL. */
bool replica_pack(struct slice manifest, const block_list *blocks, struct buf *car,
                  struct cid *root, struct error *err);

/* Whether a root block is such an index, and then for which manifest. */
bool replica_manifest(struct slice root, struct slice *manifest);

/* Whether a block is such an index, or a page of one. */
bool replica_is_index(struct slice block);

/* Fails with FAULT_ZZZYNC_PAIL if the root block is that of a replica by welo. */
bool replica_check_layout(struct block root, struct error *err);

#endif
