/* hash.h: message digests, several of them from one pass over the data. */
#ifndef ARCHIVIST_CORE_HASH_HASH_H
#define ARCHIVIST_CORE_HASH_HASH_H

#include "archivist/core/error.h"
#include "archivist/core/slice.h"

enum hash_kind {
    HASH_MD5,
    HASH_SHA1,
    HASH_SHA224,
    HASH_SHA256,
    HASH_SHA384,
    HASH_SHA512,
    HASH_SHA3_224,
    HASH_SHA3_256,
    HASH_SHA3_384,
    HASH_SHA3_512,
    HASH_BLAKE2B,
    HASH_BLAKE2S,
    HASH_KINDS,
};

#define HASH_BIT(kind) (1U << (kind))

enum {
    DIGEST_MAX = 64
};

/* As Python's hashlib, and so bagit-python, spells it: "sha256", "sha3_256", "blake2b". */
const char *hash_name(enum hash_kind kind);
size_t hash_size(enum hash_kind kind);
size_t hash_sizes(unsigned kinds); /* of a set of HASH_BITs, together */

/* Takes any case, with or without hyphens and underscores: "SHA-256", "sha3256", "BLAKE2b-512".
 * HASH_KINDS if there is no such digest. */
enum hash_kind hash_by_name(struct slice name);

/* A zeroed digest is absent: it is spelled "" and equals only another absent one. */
struct digest {
    uint8_t len;
    uint8_t bytes[DIGEST_MAX];
};

struct digest_hex {
    char text[2 * DIGEST_MAX + 1];
};

struct digest_hex digest_hex(const struct digest *digest);

/* Reads exactly the right number of hexadecimal digits, in either case. */
bool digest_parse(enum hash_kind kind, struct slice hex, struct digest *out);

bool digest_equal(const struct digest *a, const struct digest *b);

/* If the two differ, fails with `fault` and `message`, and both digests as the values. */
bool digest_expect(const struct digest *expected, const struct digest *found,
                   const struct fault *fault, const char *message, struct error *err);

/* A SHA-256 in the least room, for tables of millions. A zeroed one is absent. */
struct sha256 {
    bool known;
    uint8_t bytes[32];
};

struct sha256 sha256_pack(const struct digest *digest);
struct digest sha256_unpack(const struct sha256 *hash);

/* Extends the CRC-32 of zip and zlib, which starts from 0. */
uint32_t crc32_extend(uint32_t crc, struct slice data);

/* A zeroed hasher is valid. Reuse one: the first start pays for setting up the library. */
struct hasher {
    struct evp_md_ctx_st *contexts[HASH_KINDS];
    unsigned kinds;
    bool failed;
};

/* Begins a message, to be hashed with every kind in a set of HASH_BITs. */
void hasher_start(struct hasher *hasher, unsigned kinds);
void hasher_update(struct hasher *hasher, struct slice data);

/* Ends the message for one kind. Any failure since the start is reported here. */
bool hasher_finish(struct hasher *hasher, enum hash_kind kind, struct digest *out,
                   struct error *err);
void hasher_free(struct hasher *hasher);

/* Start, update and finish in one. */
bool hasher_sha256(struct hasher *hasher, struct slice data, struct digest *out, struct error *err);

#endif
