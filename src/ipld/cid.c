#include "archivist/ipld/cid.h"

#include <assert.h>
#include <inttypes.h>

#define V0_START "\x12\x20"

enum {
    HEAD_MAX = 2, /* the version and codec of the CIDs that we make */
    V0_TEXT_LEN = 46,
};

struct cid cid_copy(struct slice cid)
{
    struct cid copy = { .len = (uint8_t)cid.len };

    assert(cid.len <= CID_MAX);
    memcpy(copy.bytes, cid.data, cid.len);
    return copy;
}

bool cid_take(struct slice *in, struct cid_parts *out)
{
    struct slice rest = *in;

    *out = (struct cid_parts){ .codec = CID_DAG_PB };
    if (!slice_starts(rest, SLICE(V0_START)) &&
        !(varint_take(&rest, &out->version) && out->version == 1 &&
          varint_take(&rest, &out->codec)))
        return false;
    out->multihash = rest;
    if (!varint_take(&rest, &out->hash) || !varint_take_bytes(&rest, &out->digest))
        return false;
    out->multihash.len -= rest.len;
    return in->len - rest.len <= CID_MAX && slice_take(in, in->len - rest.len, &out->whole);
}

bool cid_split(struct slice bytes, struct cid_parts *out)
{
    return cid_take(&bytes, out) && bytes.len == 0;
}

bool cid_is_dag_cbor(struct slice cid)
{
    return slice_starts(cid, SLICE("\x01\x71\x12\x20"));
}

struct cid cid_make(enum multicodec codec, struct slice multihash)
{
    struct cid cid = { (uint8_t)(HEAD_MAX + multihash.len), { 1, (uint8_t)codec } };

    assert(multihash.len <= CID_MAX - HEAD_MAX);
    memcpy(cid.bytes + HEAD_MAX, multihash.data, multihash.len);
    return cid;
}

bool cid_of(enum multicodec codec, struct slice data, struct hasher *hasher, struct cid *out,
            struct error *err)
{
    uint8_t multihash[2 + 32] = { MULTIHASH_SHA256, 32 };
    struct digest digest;

    if (!hasher_sha256(hasher, data, &digest, err))
        return false;
    memcpy(multihash + 2, digest.bytes, 32);
    *out = cid_make(codec, slice_of(multihash, sizeof multihash));
    return true;
}

bool cid_check(struct slice cid, struct slice data, struct hasher *hasher, struct error *err)
{
    struct cid_parts parts;
    struct digest digest;

    if (!cid_split(cid, &parts))
        return error_set(err, &FAULT_CORRUPT, "the CID is malformed");
    if (parts.hash == MULTIHASH_SHA256 || parts.hash == MULTIHASH_SHA512) {
        enum hash_kind kind = parts.hash == MULTIHASH_SHA256 ? HASH_SHA256 : HASH_SHA512;

        hasher_start(hasher, HASH_BIT(kind));
        hasher_update(hasher, data);
        if (!hasher_finish(hasher, kind, &digest, err))
            return false;
        data = slice_of(digest.bytes, digest.len);
    } else if (parts.hash != MULTIHASH_IDENTITY) {
        return error_set(err, &FAULT_UNSUPPORTED,
                         "the hash function 0x%" PRIx64 " is not supported", parts.hash);
    }
    return slice_equal(parts.digest, data) ||
           error_set(err, &FAULT_IPLD_HASH, "the content does not match its CID");
}

bool cid_parse(struct slice text, struct cid *out)
{
    bool bare = text.len == V0_TEXT_LEN && slice_starts(text, SLICE("Qm"));
    struct slice bytes;
    struct cid_parts parts;

    if (bare ? !base_decode(BASE58, text, out->bytes, CID_MAX, &bytes)
             : !multibase_decode(text, out->bytes, CID_MAX, &bytes))
        return false;
    out->len = (uint8_t)bytes.len;
    return cid_split(bytes, &parts) && bare == (parts.version == 0);
}

bool cid_parse_address(struct slice text, struct cid *out, struct error *err)
{
    struct slice bare = text;

    if (!slice_skip(&bare, SLICE("/ipfs/")))
        slice_skip(&bare, SLICE("/hldb/"));
    return cid_parse(bare, out) ||
           error_set(err, &FAULT_USAGE, "'%.*s' is not a CID, nor /hldb/ or /ipfs/ and a CID",
                     (int)MIN(text.len, 200), text.data);
}

struct cid_text cid_text(struct slice cid)
{
    struct cid_text out;

    assert(cid.len <= CID_MAX);
    if (slice_starts(cid, SLICE(V0_START)))
        base_encode(BASE58, cid, out.text);
    else
        multibase_encode(BASE32, cid, out.text);
    return out;
}
