/* signer.h: private keys, secp256k1 or Ed25519. A secret leaves this module only for its key file,
 * and every copy that is made here is wiped. */
#ifndef ARCHIVIST_IPLD_SIGNER_H
#define ARCHIVIST_IPLD_SIGNER_H

#include "archivist/ipld/key.h"

struct signature {
    size_t len;
    uint8_t bytes[72];
};

/* For one thread. A zeroed signer can be freed. */
struct signer {
    enum key_type type;
    uint8_t public_len, public_protobuf[37];

    uint8_t secret[32];
    struct secp256k1_context_struct *secp256k1;
    struct evp_pkey_st *ed25519;
    struct hasher hasher;
};

bool signer_generate(struct signer *signer, enum key_type type, struct error *err);

/* Writes a libp2p protobuf, durably and with mode 0600. Never replaces a file. */
bool signer_save(const struct signer *signer, const char *path, struct error *err);

/* Reads that, bare or in base64; or a Kubo config; or PEM. */
bool signer_load(struct signer *signer, const char *path, struct error *err);
void signer_free(struct signer *signer);

static inline struct slice signer_public(const struct signer *signer)
{
    return slice_of(signer->public_protobuf, signer->public_len);
}

/* Deterministic, and as public_key_verify() wants it. */
bool signer_sign(struct signer *signer, struct slice message, struct signature *out,
                 struct error *err);

#endif
