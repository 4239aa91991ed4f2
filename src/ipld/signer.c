#include "archivist/ipld/signer.h"

#include <fcntl.h>
#include <openssl/core_names.h>
#include <openssl/pem.h>
#include <secp256k1.h>
#include <sys/random.h>

#include "archivist/core/fs/staged.h"
#include "archivist/core/json/json.h"
#include "archivist/ipld/multibase.h"
#include "key_protobuf.h"

enum {
    KEY_FILE_MAX = 64 * 1024, /* room for a whole Kubo config */
    HEAD_SIZE = 4,            /* of a key's protobuf */
    SECRET_SIZE = 32,
};

static void put_head(uint8_t *protobuf, enum key_type type, size_t len)
{
    memcpy(protobuf, (uint8_t[]){ 0x08, (uint8_t)type, 0x12, (uint8_t)len }, HEAD_SIZE);
}

static bool fill_random(uint8_t into[SECRET_SIZE], struct error *err)
{
    return getrandom(into, SECRET_SIZE, 0) == SECRET_SIZE ||
           error_os(err, NULL, "get random bytes");
}

static bool derive_secp256k1(struct signer *s, size_t *len, struct error *err)
{
    uint8_t blinding[SECRET_SIZE];
    secp256k1_pubkey point;

    if (!fill_random(blinding, err))
        return false;
    s->secp256k1 = secp256k1_context_create(SECP256K1_CONTEXT_NONE);
    return (secp256k1_context_randomize(s->secp256k1, blinding) &&
            secp256k1_ec_pubkey_create(s->secp256k1, &point, s->secret) &&
            secp256k1_ec_pubkey_serialize(s->secp256k1, s->public_protobuf + HEAD_SIZE, len, &point,
                                          SECP256K1_EC_COMPRESSED)) ||
           error_set(err, &FAULT_USAGE, "the key is out of range for secp256k1");
}

/* Completes a signer that has its type and its secret. */
static bool derive(struct signer *s, struct error *err)
{
    size_t len = sizeof s->public_protobuf - HEAD_SIZE;

    if (s->type == KEY_SECP256K1 && !derive_secp256k1(s, &len, err))
        return false;
    if (s->type == KEY_ED25519) {
        s->ed25519 = EVP_PKEY_new_raw_private_key(EVP_PKEY_ED25519, NULL, s->secret, SECRET_SIZE);
        if (!s->ed25519 ||
            !EVP_PKEY_get_raw_public_key(s->ed25519, s->public_protobuf + HEAD_SIZE, &len))
            return error_set(err, &FAULT_IO, "OpenSSL cannot make an Ed25519 key");
    }
    put_head(s->public_protobuf, s->type, len);
    s->public_len = (uint8_t)(HEAD_SIZE + len);
    return true;
}

bool signer_generate(struct signer *signer, enum key_type type, struct error *err)
{
    *signer = (struct signer){ .type = type };
    return fill_random(signer->secret, err) && derive(signer, err);
}

bool signer_save(const struct signer *signer, const char *path, struct error *err)
{
    uint8_t protobuf[HEAD_SIZE + 2 * SECRET_SIZE];
    size_t len = signer->type == KEY_ED25519 ? 2 * SECRET_SIZE : SECRET_SIZE;

    put_head(protobuf, signer->type, len);
    memcpy(protobuf + HEAD_SIZE, signer->secret, SECRET_SIZE);
    memcpy(protobuf + HEAD_SIZE + SECRET_SIZE, signer->public_protobuf + HEAD_SIZE, SECRET_SIZE);

    bool ok =
        staged_save(path, slice_of(protobuf, HEAD_SIZE + len), STAGED_NEW, STAGED_PRIVATE, err);
    explicit_bzero(protobuf, sizeof protobuf);
    return ok;
}

/* NOLINTNEXTLINE(readability-non-const-parameter): OpenSSL gives the type */
static int refuse_to_prompt(char *password, int size, int writing, void *asked)
{
    (void)password, (void)size, (void)writing;
    *(bool *)asked = true;
    return -1;
}

static bool extract_secret(struct signer *s, const EVP_PKEY *key)
{
    char curve[32];
    BIGNUM *scalar = NULL;

    s->type = EVP_PKEY_is_a(key, "ED25519") ? KEY_ED25519 : KEY_SECP256K1;
    if (s->type == KEY_ED25519)
        return EVP_PKEY_get_raw_private_key(key, s->secret, &(size_t){ SECRET_SIZE });

    bool ok = EVP_PKEY_get_group_name(key, curve, sizeof curve, NULL) &&
              strcmp(curve, "secp256k1") == 0 &&
              EVP_PKEY_get_bn_param(key, OSSL_PKEY_PARAM_PRIV_KEY, &scalar) &&
              BN_bn2binpad(scalar, s->secret, SECRET_SIZE) == SECRET_SIZE;
    BN_clear_free(scalar);
    return ok;
}

static bool read_pem(struct signer *s, struct slice text, struct error *err)
{
    bool encrypted = false;
    BIO *in = BIO_new_mem_buf(text.data, (int)text.len);
    EVP_PKEY *key = in ? PEM_read_bio_PrivateKey(in, NULL, refuse_to_prompt, &encrypted) : NULL;
    bool ok = key && extract_secret(s, key);

    if (encrypted)
        error_set(err, &FAULT_USAGE, "the key is encrypted; decrypt it with 'openssl pkey'");
    else if (key)
        error_set(err, &FAULT_USAGE, "the key is neither secp256k1 nor Ed25519");
    else
        error_set(err, &FAULT_USAGE,
                  "not a private key, as a libp2p protobuf, in base64, in a Kubo config or in PEM "
                  "(ASCII, with LF or CRLF line ends)");
    EVP_PKEY_free(key);
    BIO_free(in);
    return ok && derive(s, err);
}

static bool read_protobuf(struct signer *s, struct slice data, struct error *err)
{
    /* Early Kubo wrote the public half of an Ed25519 key twice. */
    if (s->type == KEY_ED25519 && data.len == (size_t)3 * SECRET_SIZE &&
        slice_ends(data, slice_of(data.data + SECRET_SIZE, SECRET_SIZE)))
        data.len -= SECRET_SIZE;
    if (!(s->type == KEY_SECP256K1 && data.len == SECRET_SIZE) &&
        !(s->type == KEY_ED25519 && data.len == (size_t)2 * SECRET_SIZE))
        return error_set(err, &FAULT_USAGE, "not a private key for secp256k1 or Ed25519");
    memcpy(s->secret, data.data, SECRET_SIZE);
    if (!derive(s, err))
        return false;
    return slice_ends(signer_public(s), slice_from(data, SECRET_SIZE)) ||
           error_set(err, &FAULT_CORRUPT, "the key's two halves do not belong together");
}

/* Decodes the key of a Kubo config, or base64 however it was wrapped, quoted or saved. */
static bool decode_base64(struct slice text, char room[KEY_FILE_MAX], struct slice *protobuf)
{
    static const char ignored[] = " \t\r\n\"\xef\xbb\xbf\xfe\xff"; /* and NUL, for UTF-16 */
    char bare[KEY_FILE_MAX];
    size_t len = 0;
    struct json config;
    struct error not_json;

    slice_skip(&text, SLICE("\xef\xbb\xbf"));
    if (json_parse(text, &config, &not_json) && config.type == JSON_OBJECT &&
        !json_view(json_get(json_get(config, "Identity"), "PrivKey"), room, KEY_FILE_MAX, &text))
        return false;
    for (size_t i = 0; i < text.len; i++) {
        if (!memchr(ignored, text.data[i], sizeof ignored))
            bare[len++] = text.data[i];
    }
    text = slice_of(bare, len);

    enum base base = slice_ends(text, SLICE("=")) ? BASE64_PADDED : BASE64;
    bool ok = base_decode(base, text, room, KEY_FILE_MAX, protobuf);
    explicit_bzero(bare, len);
    return ok;
}

static bool read_key(struct signer *s, struct slice bytes, struct error *err)
{
    char room[KEY_FILE_MAX];
    struct slice protobuf;
    struct slice data;
    bool is_protobuf =
        key_protobuf_split(bytes, &s->type, &data) ||
        (decode_base64(bytes, room, &protobuf) && key_protobuf_split(protobuf, &s->type, &data));
    bool ok = is_protobuf ? read_protobuf(s, data, err) : read_pem(s, bytes, err);

    explicit_bzero(room, sizeof room);
    return ok;
}

bool signer_load(struct signer *signer, const char *path, struct error *err)
{
    char bytes[KEY_FILE_MAX];
    struct file file = { 0 };
    size_t len;

    *signer = (struct signer){ 0 };
    bool ok = file_open(&file, &DIR_CURRENT, path, O_RDONLY, err) &&
              reader_fill(&file.reader, bytes, sizeof bytes, &len, err) &&
              read_key(signer, slice_of(bytes, len), err);
    explicit_bzero(bytes, sizeof bytes);
    file_close(&file);
    return ok || error_at(err, path);
}

void signer_free(struct signer *signer)
{
    if (signer->secp256k1)
        secp256k1_context_destroy(signer->secp256k1);
    EVP_PKEY_free(signer->ed25519);
    hasher_free(&signer->hasher);
    explicit_bzero(signer, sizeof *signer);
}

bool signer_sign(struct signer *signer, struct slice message, struct signature *out,
                 struct error *err)
{
    bool ok;

    out->len = sizeof out->bytes;
    if (signer->type == KEY_SECP256K1) {
        secp256k1_ecdsa_signature signature;
        struct digest digest;

        ok = hasher_sha256(&signer->hasher, message, &digest, err) &&
             secp256k1_ecdsa_sign(signer->secp256k1, &signature, digest.bytes, signer->secret, NULL,
                                  NULL) &&
             secp256k1_ecdsa_signature_serialize_der(signer->secp256k1, out->bytes, &out->len,
                                                     &signature);
    } else {
        EVP_MD_CTX *context = EVP_MD_CTX_new();

        ok = context && EVP_DigestSignInit(context, NULL, NULL, NULL, signer->ed25519) > 0 &&
             EVP_DigestSign(context, out->bytes, &out->len, (const uint8_t *)message.data,
                            message.len) > 0;
        EVP_MD_CTX_free(context);
    }
    return ok || error_set(err, &FAULT_IO, "cannot sign with %s", key_type_name(signer->type));
}
