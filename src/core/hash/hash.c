#include "archivist/core/hash/hash.h"

#include <assert.h>
#include <libdeflate.h>
#include <openssl/evp.h>

static const struct {
    const char *name, *openssl_name;
    uint8_t size;
} algorithms[HASH_KINDS] = {
    [HASH_MD5] = { "md5", "MD5", 16 },
    [HASH_SHA1] = { "sha1", "SHA1", 20 },
    [HASH_SHA224] = { "sha224", "SHA2-224", 28 },
    [HASH_SHA256] = { "sha256", "SHA2-256", 32 },
    [HASH_SHA384] = { "sha384", "SHA2-384", 48 },
    [HASH_SHA512] = { "sha512", "SHA2-512", 64 },
    [HASH_SHA3_224] = { "sha3_224", "SHA3-224", 28 },
    [HASH_SHA3_256] = { "sha3_256", "SHA3-256", 32 },
    [HASH_SHA3_384] = { "sha3_384", "SHA3-384", 48 },
    [HASH_SHA3_512] = { "sha3_512", "SHA3-512", 64 },
    [HASH_BLAKE2B] = { "blake2b", "BLAKE2B-512", 64 },
    [HASH_BLAKE2S] = { "blake2s", "BLAKE2S-256", 32 },
};

const char *hash_name(enum hash_kind kind)
{
    return algorithms[kind].name;
}

size_t hash_size(enum hash_kind kind)
{
    return algorithms[kind].size;
}

size_t hash_sizes(unsigned kinds)
{
    size_t size = 0;

    for (enum hash_kind kind = 0; kind < HASH_KINDS; kind++)
        size += kinds & HASH_BIT(kind) ? algorithms[kind].size : 0;
    return size;
}

static bool is_spelling_of(struct slice given, const char *name)
{
    for (size_t i = 0; i < given.len; i++) {
        if (given.data[i] == '-' || given.data[i] == '_')
            continue;
        name += strspn(name, "-_");
        if (*name == '\0' || ascii_lower(*name++) != ascii_lower(given.data[i]))
            return false;
    }
    return *name == '\0';
}

enum hash_kind hash_by_name(struct slice name)
{
    enum hash_kind kind = 0;

    while (kind < HASH_KINDS && !is_spelling_of(name, algorithms[kind].name) &&
           !is_spelling_of(name, algorithms[kind].openssl_name))
        kind++;
    return kind;
}

struct digest_hex digest_hex(const struct digest *digest)
{
    static const char digits[] = "0123456789abcdef";
    struct digest_hex hex;
    char *at = hex.text;

    for (size_t i = 0; i < digest->len; i++) {
        *at++ = digits[digest->bytes[i] >> 4];
        *at++ = digits[digest->bytes[i] & 15];
    }
    *at = '\0';
    return hex;
}

bool digest_parse(enum hash_kind kind, struct slice hex, struct digest *out)
{
    struct digest digest = { .len = algorithms[kind].size };

    if (hex.len != (size_t)2 * digest.len)
        return false;
    for (size_t i = 0; i < digest.len; i++) {
        int high = ascii_hex_value(hex.data[2 * i]);
        int low = ascii_hex_value(hex.data[2 * i + 1]);

        if (high < 0 || low < 0)
            return false;
        digest.bytes[i] = (uint8_t)(high << 4 | low);
    }
    *out = digest;
    return true;
}

bool digest_equal(const struct digest *a, const struct digest *b)
{
    return a->len == b->len && memcmp(a->bytes, b->bytes, a->len) == 0;
}

bool digest_expect(const struct digest *expected, const struct digest *found,
                   const struct fault *fault, const char *message, struct error *err)
{
    if (digest_equal(expected, found))
        return true;
    error_set(err, fault, "%s", message);
    return error_values(err, digest_hex(expected).text, digest_hex(found).text);
}

struct sha256 sha256_pack(const struct digest *digest)
{
    struct sha256 hash = { .known = digest->len > 0 };

    memcpy(hash.bytes, digest->bytes, sizeof hash.bytes);
    return hash;
}

struct digest sha256_unpack(const struct sha256 *hash)
{
    struct digest digest = { .len = hash->known ? sizeof hash->bytes : 0 };

    memcpy(digest.bytes, hash->bytes, sizeof hash->bytes);
    return digest;
}

uint32_t crc32_extend(uint32_t crc, struct slice data)
{
    /* Several times faster than zlib's. It takes a null pointer as a request to start again. */
    return data.len > 0 ? libdeflate_crc32(crc, data.data, data.len) : crc;
}

static bool start_one(EVP_MD_CTX **context, enum hash_kind kind)
{
    if (*context) /* it remembers its algorithm, which saves a look-up under a global lock */
        return EVP_DigestInit_ex2(*context, NULL, NULL);

    EVP_MD *algorithm = EVP_MD_fetch(NULL, algorithms[kind].openssl_name, NULL);
    EVP_MD_CTX *fresh = EVP_MD_CTX_new();
    if (algorithm && fresh && EVP_DigestInit_ex2(fresh, algorithm, NULL))
        *context = fresh;
    else
        EVP_MD_CTX_free(fresh);
    EVP_MD_free(algorithm);
    return *context != NULL;
}

void hasher_start(struct hasher *hasher, unsigned kinds)
{
    hasher->kinds = kinds;
    hasher->failed = false;
    for (enum hash_kind kind = 0; kind < HASH_KINDS; kind++) {
        if (kinds & HASH_BIT(kind) && !start_one(&hasher->contexts[kind], kind))
            hasher->failed = true;
    }
}

void hasher_update(struct hasher *hasher, struct slice data)
{
    for (enum hash_kind kind = 0; kind < HASH_KINDS && !hasher->failed; kind++) {
        if (hasher->kinds & HASH_BIT(kind))
            hasher->failed = !EVP_DigestUpdate(hasher->contexts[kind], data.data, data.len);
    }
}

bool hasher_finish(struct hasher *hasher, enum hash_kind kind, struct digest *out,
                   struct error *err)
{
    assert(hasher->kinds & HASH_BIT(kind));
    *out = (struct digest){ .len = algorithms[kind].size };
    if (hasher->failed || !EVP_DigestFinal_ex(hasher->contexts[kind], out->bytes, NULL))
        return error_set(err, &FAULT_IO, "OpenSSL cannot compute %s", algorithms[kind].name);
    return true;
}

void hasher_free(struct hasher *hasher)
{
    for (enum hash_kind kind = 0; kind < HASH_KINDS; kind++)
        EVP_MD_CTX_free(hasher->contexts[kind]);
    *hasher = (struct hasher){ 0 };
}

bool hasher_sha256(struct hasher *hasher, struct slice data, struct digest *out, struct error *err)
{
    hasher_start(hasher, HASH_BIT(HASH_SHA256));
    hasher_update(hasher, data);
    return hasher_finish(hasher, HASH_SHA256, out, err);
}
