#include "archivist/ipld/key.h"

#include <openssl/core_names.h>
#include <openssl/evp.h>
#include <openssl/x509.h>
#include <secp256k1.h>

#include "archivist/ipld/multibase.h"
#include "archivist/ipld/protobuf.h"
#include "key_protobuf.h"

#define DID_KEY "did:key:z"

enum {
    POINT_SIZE = 33,
    RSA_BITS_MIN = 2048,
    RSA_BITS_MAX = 8192,
    P256_DER_MAX = 72,
};

_Static_assert(sizeof(secp256k1_pubkey) == sizeof((struct public_key){ 0 }.point), "a point fits");

const char *key_type_name(enum key_type type)
{
    static const char *const names[] = { "rsa", "ed25519", "secp256k1", "ecdsa" };

    return names[type];
}

bool key_protobuf_split(struct slice protobuf, enum key_type *type, struct slice *data)
{
    struct protobuf_field fields[3];

    if (!protobuf_read(protobuf, 1U << 1, fields, COUNT_OF(fields)) || !fields[1].present ||
        fields[1].number > KEY_ECDSA)
        return false;
    *type = (enum key_type)fields[1].number;
    *data = fields[2].bytes;
    return data->len > 0;
}

static bool load_secp256k1(struct public_key *key, struct slice point)
{
    secp256k1_pubkey parsed;

    if (point.len != POINT_SIZE ||
        !secp256k1_ec_pubkey_parse(secp256k1_context_static, &parsed, (const uint8_t *)point.data,
                                   point.len))
        return false;
    memcpy(key->point, &parsed, sizeof parsed);
    return true;
}

static bool load_p256(struct public_key *key, struct slice point)
{
    OSSL_PARAM params[] = {
        OSSL_PARAM_construct_utf8_string(OSSL_PKEY_PARAM_GROUP_NAME, "P-256", 0),
        OSSL_PARAM_construct_octet_string(OSSL_PKEY_PARAM_PUB_KEY, (char *)point.data, point.len),
        OSSL_PARAM_construct_end(),
    };
    EVP_PKEY_CTX *context = EVP_PKEY_CTX_new_from_name(NULL, "EC", NULL);
    bool ok = context && EVP_PKEY_fromdata_init(context) > 0 &&
              EVP_PKEY_fromdata(context, &key->other, EVP_PKEY_PUBLIC_KEY, params) > 0;

    EVP_PKEY_CTX_free(context);
    return ok;
}

static bool load_der(struct public_key *key, struct slice der)
{
    key->other = d2i_PUBKEY(NULL, &(const uint8_t *){ (const uint8_t *)der.data }, (long)der.len);
    if (!key->other)
        return false;

    int bits = EVP_PKEY_get_bits(key->other);
    if (key->type == KEY_ECDSA)
        return EVP_PKEY_is_a(key->other, "EC");
    return EVP_PKEY_is_a(key->other, "RSA") && bits >= RSA_BITS_MIN && bits <= RSA_BITS_MAX;
}

bool public_key_from_protobuf(struct public_key *key, struct slice protobuf)
{
    struct slice data;

    *key = (struct public_key){ 0 };
    if (!key_protobuf_split(protobuf, &key->type, &data))
        return false;
    if (key->type == KEY_SECP256K1)
        return load_secp256k1(key, data);
    if (key->type != KEY_ED25519)
        return load_der(key, data);
    key->other =
        EVP_PKEY_new_raw_public_key(EVP_PKEY_ED25519, NULL, (const uint8_t *)data.data, data.len);
    return key->other != NULL;
}

bool did_key_type(struct slice did, enum key_type *type)
{
    *type = slice_starts(did, SLICE(DID_KEY "Q3s")) ? KEY_SECP256K1 : KEY_ECDSA;
    return *type == KEY_SECP256K1 || slice_starts(did, SLICE(DID_KEY "Dn"));
}

bool public_key_from_did(struct public_key *key, struct slice did)
{
    uint8_t room[2 + POINT_SIZE];
    struct slice bytes;

    *key = (struct public_key){ .type = KEY_SECP256K1 };
    if (!slice_skip(&did, SLICE(DID_KEY)) || !base_decode(BASE58, did, room, sizeof room, &bytes) ||
        bytes.len != sizeof room)
        return false;
    if (slice_skip(&bytes, SLICE("\xe7\x01")))
        return load_secp256k1(key, bytes);
    key->type = KEY_ECDSA;
    return slice_skip(&bytes, SLICE("\x80\x24")) && load_p256(key, bytes);
}

void public_key_free(struct public_key *key)
{
    EVP_PKEY_free(key->other);
    key->other = NULL;
}

/* The library refuses high S. */
static bool verify_secp256k1(const struct public_key *key, const uint8_t *sha256,
                             const secp256k1_ecdsa_signature *signature)
{
    secp256k1_pubkey point;

    memcpy(&point, key->point, sizeof point);
    return secp256k1_ecdsa_verify(secp256k1_context_static, signature, sha256, &point);
}

bool public_key_verify(const struct public_key *key, struct slice message, struct slice signature,
                       struct hasher *hasher)
{
    const uint8_t *bytes = (const uint8_t *)signature.data;

    if (signature.len == 0)
        return false;
    if (key->type == KEY_SECP256K1) {
        secp256k1_ecdsa_signature parsed;
        struct digest digest;
        struct error ignored;

        return secp256k1_ecdsa_signature_parse_der(secp256k1_context_static, &parsed, bytes,
                                                   signature.len) &&
               hasher_sha256(hasher, message, &digest, &ignored) &&
               verify_secp256k1(key, digest.bytes, &parsed);
    }

    EVP_MD_CTX *context = EVP_MD_CTX_new();
    const char *digest = key->type == KEY_ED25519 ? NULL : "SHA256";
    bool ok = context &&
              EVP_DigestVerifyInit_ex(context, NULL, digest, NULL, NULL, key->other, NULL) > 0 &&
              EVP_DigestVerify(context, bytes, signature.len, (const uint8_t *)message.data,
                               message.len) > 0;
    EVP_MD_CTX_free(context);
    return ok;
}

/* Appends a 32-byte number as a DER integer. */
static uint8_t *put_integer(uint8_t *at, const uint8_t *number)
{
    size_t len = 32;

    for (; len > 1 && *number == 0; len--)
        number++;
    *at++ = 0x02;
    *at++ = (uint8_t)(len + (*number >> 7));
    if (*number >> 7)
        *at++ = 0;
    return mempcpy(at, number, len);
}

static bool verify_p256(const struct public_key *key, const uint8_t *sha256,
                        const uint8_t *signature)
{
    static const char half_order[] =
        "\x7f\xff\xff\xff\x80\x00\x00\x00\x7f\xff\xff\xff\xff\xff\xff\xff"
        "\xde\x73\x7d\x56\xd3\x8b\xcf\x42\x79\xdc\xe5\x61\x7e\x31\x92\xa8";
    uint8_t der[P256_DER_MAX] = { 0x30 };
    size_t len = (size_t)(put_integer(put_integer(der + 2, signature), signature + 32) - der);

    if (memcmp(signature + 32, half_order, 32) > 0)
        return false;
    der[1] = (uint8_t)(len - 2);

    EVP_PKEY_CTX *context = EVP_PKEY_CTX_new_from_pkey(NULL, key->other, NULL);
    bool ok = context && EVP_PKEY_verify_init(context) > 0 &&
              EVP_PKEY_verify(context, der, len, sha256, 32) > 0;
    EVP_PKEY_CTX_free(context);
    return ok;
}

bool public_key_verify_compact(const struct public_key *key, const uint8_t sha256[32],
                               const uint8_t signature[COMPACT_SIGNATURE_SIZE])
{
    secp256k1_ecdsa_signature parsed;

    if (key->type != KEY_SECP256K1)
        return verify_p256(key, sha256, signature);
    return secp256k1_ecdsa_signature_parse_compact(secp256k1_context_static, &parsed, signature) &&
           verify_secp256k1(key, sha256, &parsed);
}
