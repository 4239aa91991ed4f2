#include "archivist/ipld/peer_id.h"

static bool from_multihash(struct slice multihash, struct peer_id *out)
{
    struct slice rest = multihash;
    struct slice digest;
    uint64_t hash;

    if (multihash.len > sizeof out->bytes || !varint_take(&rest, &hash) ||
        !varint_take_bytes(&rest, &digest) || rest.len > 0)
        return false;
    out->len = (uint8_t)multihash.len;
    memcpy(out->bytes, multihash.data, multihash.len);
    return hash == MULTIHASH_IDENTITY ? digest.len > 0
                                      : hash == MULTIHASH_SHA256 && digest.len == 32;
}

bool peer_id_of(struct slice public_protobuf, struct peer_id *out, struct error *err)
{
    struct slice content = public_protobuf;
    struct digest digest = { 0 };

    if (content.len > PEER_KEY_INLINE_MAX) {
        struct hasher hasher = { 0 };
        bool ok = hasher_sha256(&hasher, content, &digest, err);

        hasher_free(&hasher);
        if (!ok)
            return false;
        content = slice_of(digest.bytes, digest.len);
    }
    *out = (struct peer_id){ (uint8_t)(2 + content.len),
                             { digest.len > 0 ? MULTIHASH_SHA256 : MULTIHASH_IDENTITY,
                               (uint8_t)content.len } };
    memcpy(out->bytes + 2, content.data, content.len);
    return true;
}

struct slice peer_id_key(const struct peer_id *peer)
{
    return peer->bytes[0] == MULTIHASH_IDENTITY ? slice_from(peer_id_bytes(peer), 2) : SLICE("");
}

bool peer_id_parse(struct slice text, struct peer_id *out)
{
    struct cid cid;
    struct cid_parts parts;

    slice_skip(&text, SLICE("/ipns/"));
    if (slice_starts(text, SLICE("1")) || slice_starts(text, SLICE("Qm")))
        return base_decode(BASE58, text, cid.bytes, CID_MAX, &parts.multihash) &&
               from_multihash(parts.multihash, out);
    return cid_parse(text, &cid) && cid_split(cid_bytes(&cid), &parts) &&
           parts.codec == CID_LIBP2P_KEY && from_multihash(parts.multihash, out);
}

struct cid_text peer_id_text(const struct peer_id *peer)
{
    struct cid_text out;

    base_encode(BASE58, peer_id_bytes(peer), out.text);
    return out;
}

struct cid_text peer_id_name(const struct peer_id *peer)
{
    struct cid cid = cid_make(CID_LIBP2P_KEY, peer_id_bytes(peer));
    struct cid_text out;

    multibase_encode(BASE36, cid_bytes(&cid), out.text);
    return out;
}
