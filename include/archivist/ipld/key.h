/* key.h: public keys, as libp2p and did:key spell them, and the checking of signatures. */
#ifndef ARCHIVIST_IPLD_KEY_H
#define ARCHIVIST_IPLD_KEY_H

#include "archivist/core/hash/hash.h"

/* libp2p's numbers. */
enum key_type {
    KEY_RSA,
    KEY_ED25519,
    KEY_SECP256K1,
    KEY_ECDSA, /* P-256 */
};

const char *key_type_name(enum key_type type);

/* Threads may share one. A zeroed key can be freed. */
struct public_key {
    enum key_type type;
    uint8_t point[64]; /* as libsecp256k1 holds it */
    struct evp_pkey_st *other;
};

/* Each is false if the key is malformed or of another type. did:key is for the two ECDSA curves. */
bool public_key_from_protobuf(struct public_key *key, struct slice protobuf);
bool public_key_from_did(struct public_key *key, struct slice did);

/* The curve of a did:key, told from its first digits. False if it is neither of the two. */
bool did_key_type(struct slice did, enum key_type *type);
void public_key_free(struct public_key *key);

/* Checks a signature as libp2p makes it. For secp256k1 that is strict DER, with low S. */
bool public_key_verify(const struct public_key *key, struct slice message, struct slice signature,
                       struct hasher *hasher);

enum {
    COMPACT_SIGNATURE_SIZE = 64
};

/* Checks an ECDSA signature that is r and then s, with low S. */
bool public_key_verify_compact(const struct public_key *key, const uint8_t sha256[32],
                               const uint8_t signature[COMPACT_SIGNATURE_SIZE]);

#endif
