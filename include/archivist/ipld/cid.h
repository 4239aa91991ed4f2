/* cid.h: content identifiers, versions 0 and 1. One that is borrowed is a slice of its bytes. */
#ifndef ARCHIVIST_IPLD_CID_H
#define ARCHIVIST_IPLD_CID_H

#include "archivist/core/hash/hash.h"
#include "archivist/ipld/ipld.h"
#include "archivist/ipld/multibase.h"

enum {
    CID_MAX = 160, /* bytes; IPFS inlines at most 128 of content */
};

enum multicodec {
    MULTIHASH_IDENTITY = 0x00,
    MULTIHASH_SHA256 = 0x12,
    MULTIHASH_SHA512 = 0x13,
    CID_RAW = 0x55,
    CID_DAG_PB = 0x70,
    CID_DAG_CBOR = 0x71,
    CID_LIBP2P_KEY = 0x72,
};

struct cid {
    uint8_t len;
    uint8_t bytes[CID_MAX];
};

struct cid_parts {
    struct slice whole, multihash, digest;
    uint64_t version, codec, hash;
};

struct cid_text {
    char text[BASE_ROOM(CID_MAX)];
};

static inline struct slice cid_bytes(const struct cid *cid)
{
    return slice_of(cid->bytes, cid->len);
}

/* Of a CID that has been validated. */
struct cid cid_copy(struct slice cid);

/* Takes a binary CID off the front. */
bool cid_take(struct slice *in, struct cid_parts *out);

/* Whether these bytes are one CID and no more. */
bool cid_split(struct slice bytes, struct cid_parts *out);

/* Whether it is the usual kind: DAG-CBOR, by SHA-256. */
bool cid_is_dag_cbor(struct slice cid);

/* Version 1, for a multihash that came out of a CID. */
struct cid cid_make(enum multicodec codec, struct slice multihash);

/* Version 1, by SHA-256. */
bool cid_of(enum multicodec codec, struct slice data, struct hasher *hasher, struct cid *out,
            struct error *err);

/* Fails with FAULT_IPLD_HASH unless the CID is that of `data`. */
bool cid_check(struct slice cid, struct slice data, struct hasher *hasher, struct error *err);

/* Reads any multibase, or the bare base58 of version 0. */
bool cid_parse(struct slice text, struct cid *out);

/* The same, perhaps after /ipfs/ or /hldb/. Fails with FAULT_USAGE. */
bool cid_parse_address(struct slice text, struct cid *out, struct error *err);

/* In base32, or base58 for version 0. */
struct cid_text cid_text(struct slice cid);

#endif
