/* ipld.h: the limits and faults of content-addressed blocks, and the varint that they all use. */
#ifndef ARCHIVIST_IPLD_IPLD_H
#define ARCHIVIST_IPLD_IPLD_H

#include "archivist/core/buf.h"

enum {
    IPLD_BLOCK_MAX = 2 << 20,      /* what IPFS nodes will pass on */
    IPLD_BLOCK_PORTABLE = 1 << 20, /* what Kubo takes before 0.40 */
    IPLD_DEPTH_MAX = 128,
};

extern const struct fault FAULT_IPLD_HASH;
extern const struct fault FAULT_IPLD_LARGE;
extern const struct fault FAULT_IPLD_ENCODING;
extern const struct fault FAULT_IPLD_SCHEMA;
extern const struct fault FAULT_IPLD_SIGNATURE;

/* Takes an unsigned LEB128 off the front. False if it is cut, too large or not the shortest. */
bool varint_take(struct slice *in, uint64_t *out);

/* Takes a varint, and then that many bytes. */
bool varint_take_bytes(struct slice *in, struct slice *out);
void varint_put(struct buf *out, uint64_t value);

#endif
