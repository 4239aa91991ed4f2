/* replica.h: IPFS cannot see the links inside an entry, so a replica's root indexes every block. */
#ifndef ARCHIVIST_ZZZYNC_REPLICA_H
#define ARCHIVIST_ZZZYNC_REPLICA_H

#include "archivist/ipld/block.h"
#include "service.h"

/* Appends a CAR of the blocks and of an index that links them all, and gives its root.
 * `car` may be NULL. */
bool replica_pack(struct slice manifest, const block_list *blocks, struct buf *car,
                  struct cid *root, struct error *err);

/* Whether a root block is such an index, and then for which manifest. */
bool replica_manifest(struct slice root, struct slice *manifest);

/* Fetches one block from a host, and checks its hash. */
bool replica_fetch_block(struct service *s, struct slice cid, struct error *err);

#endif
