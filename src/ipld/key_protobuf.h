/* key_protobuf.h: the message that holds a libp2p key, be it public or private. */
#ifndef ARCHIVIST_IPLD_KEY_PROTOBUF_H
#define ARCHIVIST_IPLD_KEY_PROTOBUF_H

#include "archivist/ipld/key.h"

bool key_protobuf_split(struct slice protobuf, enum key_type *type, struct slice *data);

#endif
