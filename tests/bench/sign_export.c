/* Invents a directory's export, for generated.py to load. Each line follows from its number alone,
 * so any page of an export of any length can be made without storing the rest.
 *
 * Of each five lines, four start a DID and the fifth updates one from half as far in. As in the
 * real directory, a host lists a recovery key and then the key that it signs with. A few owners put
 * a key of their own first, and sign with that. */
#include <inttypes.h>
#include <secp256k1.h>
#include <stdlib.h>

#include "archivist/core/instant.h"
#include "archivist/ipld/dag_json.h"

enum {
    GROUP = 5,
    HOSTS = 20,
    OWNER_SIGNS_ONE_IN = 53,
    DID_DIGITS = 24,
};

struct key {
    uint8_t secret[32];
    struct cid_text did;
};

struct generator {
    uint64_t signed_one_in; /* of the DIDs; the others have noise for signatures, CIDs and names */
    secp256k1_context *context;
    struct key recovery_keys[HOSTS], host_keys[HOSTS];
    struct cbor_encoder encoder;
    struct hasher hasher;
    struct buf operation, bytes, page;
    uint64_t noise;
};

static void must(bool ok)
{
    if (!ok)
        abort();
}

/* SplitMix64. */
static uint64_t next_noise(struct generator *g)
{
    uint64_t z = g->noise += 0x9e3779b97f4a7c15;

    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9;
    z = (z ^ z >> 27) * 0x94d049bb133111eb;
    return z ^ z >> 31;
}

/* Digits that are good in base58 and base64url alike. */
static void add_noise(struct generator *g, struct buf *out, size_t count)
{
    char digits[128];

    for (size_t i = 0; i < count; i += 8) {
        uint64_t bits = next_noise(g);

        for (size_t k = 0; k < 8; k++, bits >>= 8)
            digits[i + k] =
                "123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz"[(bits & 255) * 58 >>
                                                                             8];
    }
    buf_add(out, slice_of(digits, count));
}

static struct key make_key(struct generator *g, uint64_t seed)
{
    uint8_t point[35] = { 0xe7, 0x01 };
    secp256k1_pubkey public;
    struct key key;

    memset(key.secret, 1, sizeof key.secret);
    store_le(key.secret + 8, seed, 8);
    must(secp256k1_ec_pubkey_create(g->context, &public, key.secret));
    secp256k1_ec_pubkey_serialize(g->context, point + 2, &(size_t){ 33 }, &public,
                                  SECP256K1_EC_COMPRESSED);
    multibase_encode(BASE58, slice_of(point, sizeof point), stpcpy(key.did.text, "did:key:"));
    return key;
}

static struct cid hash_operation(struct generator *g)
{
    struct json value;
    struct error err;
    struct cid cid;

    buf_clear(&g->bytes);
    must(json_parse(buf_slice(&g->operation), &value, &err));
    must(cbor_encode(&g->encoder, value, &g->bytes, &err));
    must(cid_of(CID_DAG_CBOR, buf_slice(&g->bytes), &g->hasher, &cid, &err));
    return cid;
}

static void open_signature(struct generator *g)
{
    buf_resize(&g->operation, g->operation.len - 1);
    buf_add_str(&g->operation, ",\"sig\":\"");
}

static struct cid sign(struct generator *g, const struct key *key)
{
    struct cid unsigned_cid = hash_operation(g);
    secp256k1_ecdsa_signature signature;
    uint8_t compact[64];

    must(secp256k1_ecdsa_sign(g->context, &signature, unsigned_cid.bytes + 4, key->secret, NULL,
                              NULL));
    secp256k1_ecdsa_signature_serialize_compact(g->context, compact, &signature);
    open_signature(g);
    base_append(&g->operation, BASE64_URL, slice_of(compact, sizeof compact));
    buf_add_str(&g->operation, "\"}");
    return hash_operation(g);
}

static struct cid pretend_to_sign(struct generator *g)
{
    struct cid cid = { .len = 36, .bytes = { 0x01, 0x71, 0x12, 0x20 } };

    open_signature(g);
    add_noise(g, &g->operation, 85);
    buf_add_str(&g->operation, "A\"}");
    for (size_t at = 4; at < cid.len; at += 8)
        store_le(cid.bytes + at, next_noise(g), 8);
    return cid;
}

static void add_quoted(struct buf *out, const char *text, const char *after)
{
    buf_add_char(out, '"');
    buf_add_str(out, text);
    buf_add_char(out, '"');
    buf_add_str(out, after);
}

/* Makes an operation of the DID that starts at line `first`. `prev` is NULL for that line's. */
static struct cid make_operation(struct generator *g, uint64_t first, const struct cid *prev)
{
    struct buf *out = &g->operation;
    bool is_signed = first % g->signed_one_in == 0;

    g->noise = 2 * first + (prev != NULL);
    g->noise = next_noise(g);

    size_t host = first / GROUP * 7 % HOSTS;
    struct key key = g->host_keys[host];
    buf_clear(out);
    buf_add_str(out, "{\"prev\":");
    if (prev)
        add_quoted(out, cid_text(cid_bytes(prev)).text, "");
    else
        buf_add_str(out, "null");
    buf_add_str(out, ",\"type\":\"plc_operation\",\"services\":{\"atproto_pds\":{\"type\":"
                     "\"AtprotoPersonalDataServer\",\"endpoint\":\"https://pds.example.com\"}},"
                     "\"alsoKnownAs\":[\"at://");
    add_noise(g, out, 10);
    buf_add_str(out, ".example.com\"],\"rotationKeys\":[");
    if (is_signed && first % OWNER_SIGNS_ONE_IN == 0) {
        key = make_key(g, HOSTS + HOSTS + first);
        add_quoted(out, key.did.text, ",");
    }
    add_quoted(out, g->recovery_keys[host].did.text, ",");
    add_quoted(out, g->host_keys[host].did.text, "],");
    buf_add_str(out, "\"verificationMethods\":{\"atproto\":\"did:key:zQ3sh");
    add_noise(g, out, 44);
    buf_add_str(out, "\"}}");
    return is_signed ? sign(g, &key) : pretend_to_sign(g);
}

static void add_line(struct generator *g, uint64_t number, int64_t millis, bool sequenced)
{
    uint64_t group = number / GROUP;
    bool updates = number % GROUP == GROUP - 1;
    uint64_t first = updates ? group / 2 * GROUP + group % 2 : number;
    struct cid cid = make_operation(g, first, NULL);
    char did[BASE_ROOM(32)];

    base_encode(BASE32, slice_of(cid.bytes + 4, DID_DIGITS * 5 / 8), did);
    if (updates)
        cid = make_operation(g, first, &cid);
    buf_add_str(&g->page, "{\"did\":\"did:plc:");
    buf_add_str(&g->page, did);
    buf_add_str(&g->page, "\",\"cid\":");
    add_quoted(&g->page, cid_text(cid_bytes(&cid)).text, ",\"createdAt\":");
    add_quoted(&g->page, instant_format(instant_from_millis(millis), 3).text, ",\"operation\":");
    buf_add(&g->page, buf_slice(&g->operation));
    if (sequenced)
        buf_printf(&g->page, ",\"seq\":%" PRIu64 ",\"type\":\"sequenced_op\"}\n", number + 1);
    else
        buf_add_str(&g->page, ",\"nullified\":false}\n");
}

/* It lasts as long as the process. */
struct generator *generator_new(uint64_t signed_one_in)
{
    struct generator *g = calloc(1, sizeof *g);

    must(g != NULL);
    g->signed_one_in = signed_one_in;
    g->context = secp256k1_context_create(SECP256K1_CONTEXT_NONE);
    g->encoder.plain = true;
    for (size_t i = 0; i < HOSTS; i++) {
        g->recovery_keys[i] = make_key(g, i);
        g->host_keys[i] = make_key(g, HOSTS + i);
    }
    return g;
}

/* The lines from `first` up to `end`, until the next call. Line n is dated start + n * gap. */
const char *generator_page(struct generator *g, uint64_t first, uint64_t end, int64_t start,
                           int64_t gap, bool sequenced)
{
    buf_clear(&g->page);
    for (uint64_t number = first; number < end; number++)
        add_line(g, number, start + (int64_t)number * gap, sequenced);
    must(!g->page.failed && !g->operation.failed);
    return buf_str(&g->page);
}
