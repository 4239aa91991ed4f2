/* peer_id.h: libp2p PeerIds, which are also IPNS names: the multihash of a public key. */
#ifndef ARCHIVIST_IPLD_PEER_ID_H
#define ARCHIVIST_IPLD_PEER_ID_H

#include "archivist/ipld/cid.h"

enum {
    PEER_KEY_INLINE_MAX = 42, /* a longer key is hashed */
};

struct peer_id {
    uint8_t len;
    uint8_t bytes[2 + PEER_KEY_INLINE_MAX];
};

static inline struct slice peer_id_bytes(const struct peer_id *peer)
{
    return slice_of(peer->bytes, peer->len);
}

static inline bool peer_id_equal(const struct peer_id *a, const struct peer_id *b)
{
    return slice_equal(peer_id_bytes(a), peer_id_bytes(b));
}

/* Of bytes that came from peer_id_bytes(). */
static inline struct peer_id peer_id_copy(struct slice bytes)
{
    struct peer_id peer = { .len = (uint8_t)bytes.len };

    memcpy(peer.bytes, bytes.data, bytes.len);
    return peer;
}

bool peer_id_of(struct slice public_protobuf, struct peer_id *out, struct error *err);

/* The public protobuf that a PeerId holds; empty if it holds only a hash. */
struct slice peer_id_key(const struct peer_id *peer);

/* Reads base58 or a CID, perhaps after /ipns/. */
bool peer_id_parse(struct slice text, struct peer_id *out);

struct cid_text peer_id_text(const struct peer_id *peer); /* in base58 */
struct cid_text peer_id_name(const struct peer_id *peer); /* as a CID in base36 */

#endif
