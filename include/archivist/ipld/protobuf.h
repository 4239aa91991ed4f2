/* protobuf.h: as much of Protocol Buffers as libp2p's keys and IPNS records need. */
#ifndef ARCHIVIST_IPLD_PROTOBUF_H
#define ARCHIVIST_IPLD_PROTOBUF_H

#include "archivist/ipld/ipld.h"

/* A zeroed field is absent. */
struct protobuf_field {
    bool present;
    uint64_t number;
    struct slice bytes;
};

/* Sets fields[n] to field n, and skips those from `count` on. Bit n of `numeric` says that field n
 * is a varint. False if the message is malformed, or has a field twice or of the wrong type. */
bool protobuf_read(struct slice message, uint32_t numeric, struct protobuf_field *fields,
                   size_t count);

void protobuf_put_number(struct buf *out, unsigned field, uint64_t number);
void protobuf_put_bytes(struct buf *out, unsigned field, struct slice bytes);

#endif
