/* Decodes and encodes identities: a writer's id, and the key that it has signed. */
#include "archivist/basal/blocks.h"

static bool load_key(struct public_key *key, struct slice protobuf, struct error *err)
{
    if (protobuf.len > CID_MAX || !public_key_from_protobuf(key, protobuf))
        return error_set(err, &FAULT_IPLD_SCHEMA,
                         "it has something other than a secp256k1 or Ed25519 key");
    return key->type == KEY_SECP256K1 || key->type == KEY_ED25519 ||
           error_set(err, &FAULT_UNSUPPORTED, "%s keys are not supported",
                     key_type_name(key->type));
}

bool basal_identity_decode(struct slice block, struct hasher *hasher,
                           struct basal_identity *identity, struct error *err)
{
    struct public_key id_key = { 0 };
    struct cbor map;

    *identity = (struct basal_identity){ 0 };
    if (!cbor_parse(block, &map, err))
        return false;

    struct cbor id = cbor_get(map, "id");
    struct cbor pub = cbor_get(map, "pub");
    struct cbor sig = cbor_get(map, "sig");
    if (map.number != 3 || id.type != CBOR_BYTES || pub.type != CBOR_BYTES ||
        sig.type != CBOR_BYTES)
        return error_set(err, &FAULT_IPLD_SCHEMA,
                         "an identity must be just id, pub and sig, all bytes");
    identity->id = id.content;

    bool ok = load_key(&id_key, id.content, err) && load_key(&identity->key, pub.content, err);
    if (ok && !public_key_verify(&id_key, pub.content, sig.content, hasher))
        ok = error_set(err, &FAULT_BASAL_IDENTITY_SIGNATURE, "its id did not sign its key");
    public_key_free(&id_key);
    return ok;
}

void basal_identity_free(struct basal_identity *identity)
{
    public_key_free(&identity->key);
}

bool basal_identity_encode(struct signer *signer, struct buf *out, struct error *err)
{
    struct signature signature;

    if (!signer_sign(signer, signer_public(signer), &signature, err))
        return false;
    cbor_put(out, CBOR_MAP, 3);
    cbor_put_text(out, SLICE("id"));
    cbor_put_bytes(out, signer_public(signer));
    cbor_put_text(out, SLICE("pub"));
    cbor_put_bytes(out, signer_public(signer));
    cbor_put_text(out, SLICE("sig"));
    cbor_put_bytes(out, slice_of(signature.bytes, signature.len));
    return buf_check(out, err);
}

struct cid_text basal_id_text(struct slice id)
{
    struct cid_text out;

    multibase_encode(BASE32, slice_of(id.data, MIN(id.len, CID_MAX)), out.text);
    return out;
}
