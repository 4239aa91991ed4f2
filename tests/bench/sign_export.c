/* Prints COUNT validly signed export lines. Four in five start a DID and the fifth updates the one
 * before. Each DID has a key of its own first, and is signed by its host's, so an audit tries two
 * keys for each. */
#include <inttypes.h>
#include <secp256k1.h>
#include <stdio.h>
#include <stdlib.h>

#include "archivist/core/instant.h"
#include "archivist/ipld/dag_json.h"

static secp256k1_context *context;
static struct cbor_encoder encoder = { .plain = true };
static struct hasher hasher;
static struct buf text, bytes;
static struct error err;

static void must(bool ok)
{
    if (!ok)
        abort();
}

static struct cid_text did_key(uint64_t seed, uint8_t secret[32])
{
    uint8_t point[35] = { 0xe7, 0x01 };
    secp256k1_pubkey key;
    struct cid_text out;

    memset(secret, 1, 32);
    store_le(secret + 8, seed, 8);
    must(secp256k1_ec_pubkey_create(context, &key, secret));
    secp256k1_ec_pubkey_serialize(context, point + 2, &(size_t){ 33 }, &key,
                                  SECP256K1_EC_COMPRESSED);
    multibase_encode(BASE58, slice_of(point, sizeof point), stpcpy(out.text, "did:key:"));
    return out;
}

static struct cid cid_of_text(void)
{
    struct json value;
    struct cid cid;

    buf_clear(&bytes);
    must(json_parse(buf_slice(&text), &value, &err) && cbor_encode(&encoder, value, &bytes, &err) &&
         cid_of(CID_DAG_CBOR, buf_slice(&bytes), &hasher, &cid, &err));
    return cid;
}

static void add_signature(const uint8_t secret[32])
{
    struct cid unsigned_cid = cid_of_text();
    secp256k1_ecdsa_signature signature;
    uint8_t compact[64];

    must(secp256k1_ecdsa_sign(context, &signature, unsigned_cid.bytes + 4, secret, NULL, NULL));
    secp256k1_ecdsa_signature_serialize_compact(context, compact, &signature);
    buf_resize(&text, text.len - 1);
    buf_add_str(&text, ",\"sig\":\"");
    base_append(&text, BASE64_URL, slice_of(compact, sizeof compact));
    buf_add_str(&text, "\"}");
}

int main(int argc, char **argv)
{
    uint64_t count;
    uint8_t secret[32];
    char did[BASE_ROOM(32)] = "";
    struct cid cid = { 0 };

    must(argc == 2 && slice_to_u64(slice_str(argv[1]), &count));
    context = secp256k1_context_create(SECP256K1_CONTEXT_NONE);
    for (uint64_t i = 0; i < count; i++) {
        bool updates = i % 5 == 4;
        struct cid_text own = did_key(100 + i, secret);
        struct cid_text host = did_key(i / 5 % 20, secret);

        buf_clear(&text);
        buf_printf(&text, updates ? "{\"prev\":\"%s\"," : "{\"prev\":null%.0s,",
                   cid_text(cid_bytes(&cid)).text);
        buf_printf(&text,
                   "\"type\":\"plc_operation\",\"services\":{\"atproto_pds\":{\"type\":"
                   "\"AtprotoPersonalDataServer\","
                   "\"endpoint\":\"https://pds.example.com\"}},\"alsoKnownAs\":[\"at://user%" PRIu64
                   ".example.com\"],"
                   "\"rotationKeys\":[\"%s\",\"%s\"],\"verificationMethods\":{\"atproto\":\"%s\"}}",
                   i, own.text, host.text, own.text);
        add_signature(secret);
        cid = cid_of_text();
        if (!updates)
            base_encode(BASE32, slice_of(cid.bytes + 4, 32), did);
        printf("{\"did\":\"did:plc:%.24s\",\"cid\":\"%s\",\"createdAt\":\"%s\",\"operation\":%s,"
               "\"nullified\":false}\n",
               did, cid_text(cid_bytes(&cid)).text,
               instant_format(instant_from_millis(1700000000000 + (int64_t)i), 3).text, text.data);
    }
    return fflush(stdout) != 0;
}
