#include "op_summary.h"

#include <stdalign.h>

#define DID_PREFIX "did:plc:"

enum {
    DID_DIGITS = 24
};

/* The members of an operation that is well formed. */
struct parts {
    struct cbor prev, sig;
    bool has_extended_service;
    struct slice sig_member; /* its key and value, as encoded */
    bool is_legacy, is_tombstone;
};

enum member_type {
    MEMBER_TEXT,
    MEMBER_TEXT_OR_NULL,
    MEMBER_TEXT_LIST,
    MEMBER_TEXT_MAP,
    MEMBER_SERVICE_MAP,
};

/* The members of each type of operation, in their encoded order. */
static const struct shape {
    const char *type;
    struct member {
        const char *key;
        enum member_type type;
    } members[8];
} SHAPES[] = {
    { "plc_operation",
      { { "sig", MEMBER_TEXT },
        { "prev", MEMBER_TEXT_OR_NULL },
        { "type", MEMBER_TEXT },
        { "services", MEMBER_SERVICE_MAP },
        { "alsoKnownAs", MEMBER_TEXT_LIST },
        { "rotationKeys", MEMBER_TEXT_LIST },
        { "verificationMethods", MEMBER_TEXT_MAP } } },
    { "plc_tombstone",
      { { "sig", MEMBER_TEXT }, { "prev", MEMBER_TEXT_OR_NULL }, { "type", MEMBER_TEXT } } },
    { "create",
      { { "sig", MEMBER_TEXT },
        { "prev", MEMBER_TEXT_OR_NULL },
        { "type", MEMBER_TEXT },
        { "handle", MEMBER_TEXT },
        { "service", MEMBER_TEXT },
        { "signingKey", MEMBER_TEXT },
        { "recoveryKey", MEMBER_TEXT } } },
};

static bool is_service(struct cbor value)
{
    return cbor_get(value, "type").type == CBOR_TEXT &&
           cbor_get(value, "endpoint").type == CBOR_TEXT;
}

static bool has_extended_service(struct cbor services)
{
    struct cbor name;
    struct cbor service;

    while (cbor_next(&services, &name) && cbor_next(&services, &service)) {
        if (service.number > 2)
            return true;
    }
    return false;
}

static bool has_type(struct cbor value, enum member_type type)
{
    struct cbor key;
    struct cbor item;

    if (type == MEMBER_TEXT)
        return value.type == CBOR_TEXT;
    if (type == MEMBER_TEXT_OR_NULL)
        return value.type == CBOR_TEXT || value.type == CBOR_NULL;
    if (type == MEMBER_TEXT_LIST)
        return cbor_is_list_of(value, CBOR_TEXT);
    while (value.type == CBOR_MAP && cbor_next(&value, &key) && cbor_next(&value, &item)) {
        if (type == MEMBER_TEXT_MAP ? item.type != CBOR_TEXT : !is_service(item))
            return false;
    }
    return value.type == CBOR_MAP;
}

/* A key that would not fit on a line is no key anyway, but keeps its place. */
static void add_key(struct buf *keys, struct cbor key)
{
    if (key.type == CBOR_TEXT && key.content.len < PLC_CID_MAX &&
        !memchr(key.content.data, '\n', key.content.len))
        buf_add(keys, key.content);
    buf_add_char(keys, '\n');
}

/* Also from a misshapen operation, so that those which build on it can be checked. */
static void add_keys(struct buf *keys, struct cbor map)
{
    struct cbor list = cbor_get(map, "rotationKeys");

    if (cbor_is_text(cbor_get(map, "type"), "create")) {
        add_key(keys, cbor_get(map, "recoveryKey"));
        add_key(keys, cbor_get(map, "signingKey"));
    } else if (cbor_is_list_of(list, CBOR_TEXT)) {
        for (struct cbor key; cbor_next(&list, &key);)
            add_key(keys, key);
    }
}

static bool match_shape(struct cbor map, struct parts *parts)
{
    const struct shape *shape = SHAPES;
    struct cbor type = cbor_get(map, "type");
    struct cbor key;
    struct cbor values[COUNT_OF(shape->members)];
    size_t count = 0;

    while (!cbor_is_text(type, shape->type)) {
        if (++shape == SHAPES + COUNT_OF(SHAPES))
            return false;
    }
    parts->sig_member = map.content;
    for (; shape->members[count].key; count++) {
        if (!cbor_next(&map, &key) || !cbor_is_text(key, shape->members[count].key) ||
            !cbor_next(&map, &values[count]) ||
            !has_type(values[count], shape->members[count].type))
            return false;
        if (shape->members[count].type == MEMBER_SERVICE_MAP)
            parts->has_extended_service = has_extended_service(values[count]);
        if (count == 0)
            parts->sig_member.len -= map.content.len;
    }
    if (count < 3 || count != map.number)
        return false;
    parts->sig = values[0];
    parts->prev = values[1];
    parts->is_tombstone = shape == &SHAPES[1];
    parts->is_legacy = shape == &SHAPES[2];
    return parts->prev.content.len <= PLC_CID_MAX;
}

/* The directory once took DIDs with too many digits. `surplus` allows them. */
static bool is_did_of(struct slice did, const struct cid *cid, bool surplus)
{
    char digits[BASE_ROOM(32)];

    base_encode(BASE32, slice_from(cid_bytes(cid), cid->len - 32U), digits);
    return slice_skip(&did, SLICE(DID_PREFIX)) &&
           (surplus ? slice_starts : slice_equal)(did, slice_of(digits, DID_DIGITS));
}

static enum plc_flaw find_flaw(const struct plc_op *op, const struct parts *parts,
                               const struct cid *cid, struct plc_op_summary *summary)
{
    struct slice signature;

    if (summary->is_first && parts->is_tombstone)
        return FLAW_FIRST_TOMBSTONE;
    if (!summary->is_first && parts->is_legacy)
        return FLAW_LATE_CREATE;
    if (summary->is_first && !is_did_of(op->did, cid, false))
        return FLAW_DID;
    if (!base_decode(BASE64_URL, parts->sig.content, summary->signature, sizeof summary->signature,
                     &signature) ||
        signature.len != sizeof summary->signature)
        return FLAW_SIGNATURE_FORM;
    return FLAW_NONE;
}

/* `sig` is the first member, so what was signed is a shorter map of the rest. */
static bool hash_unsigned(struct plc_summariser *b, const struct parts *parts,
                          struct plc_op_summary *summary, struct error *err)
{
    const char head = (char)(b->bytes.data[0] - 1);
    struct digest digest;

    hasher_start(&b->hasher, HASH_BIT(HASH_SHA256));
    hasher_update(&b->hasher, slice_of(&head, 1));
    hasher_update(&b->hasher, slice_from(buf_slice(&b->bytes), 1 + parts->sig_member.len));
    if (!hasher_finish(&b->hasher, HASH_SHA256, &digest, err))
        return false;
    memcpy(summary->unsigned_hash, digest.bytes, sizeof summary->unsigned_hash);
    return true;
}

static bool fill_summary(struct plc_summariser *b, const struct plc_op *op,
                         struct plc_op_summary *summary, struct slice *prev, struct error *err)
{
    struct parts parts = { 0 };
    struct cbor map;
    struct cid cid;

    b->encoder.plain = true;
    buf_clear(&b->bytes);
    buf_clear(&b->keys);
    summary->flaw = FLAW_SHAPE;
    if (!cbor_encode(&b->encoder, op->operation, &b->bytes, err) ||
        !cbor_parse(buf_slice(&b->bytes), &map, err))
        return error_is_damage(err);
    if (!cid_of(CID_DAG_CBOR, buf_slice(&b->bytes), &b->hasher, &cid, err))
        return false;

    bool has_cid = slice_equal(op->cid, slice_str(cid_text(cid_bytes(&cid)).text));
    summary->ids_match =
        has_cid && (cbor_get(map, "prev").type == CBOR_TEXT || is_did_of(op->did, &cid, true));
    add_keys(&b->keys, map);
    if (!match_shape(map, &parts))
        return true;
    if (!hash_unsigned(b, &parts, summary, err))
        return false;
    *prev = parts.prev.content;
    summary->is_first = parts.prev.type == CBOR_NULL;
    summary->is_tombstone = parts.is_tombstone;
    summary->has_extended_service = parts.has_extended_service;
    summary->flaw = (uint8_t)(has_cid ? find_flaw(op, &parts, &cid, summary) : FLAW_CID);
    return true;
}

static enum plc_claim read_claim(const struct plc_op *op)
{
    struct json flag = json_get((struct json){ op->line, JSON_OBJECT, false }, "nullified");

    if (slice_equal(flag.text, SLICE("true")))
        return CLAIM_NULLIFIED;
    return slice_equal(flag.text, SLICE("false")) ? CLAIM_IN_FORCE : CLAIM_NONE;
}

bool plc_summarise(struct plc_summariser *summariser, const struct plc_op *op, uint64_t ordinal,
                   struct buf *out, struct error *err)
{
    static const char padding[alignof(struct plc_op_summary)];
    struct plc_op_summary summary = { .ordinal = ordinal,
                                      .time = op->time,
                                      .is_sequenced = op->seq > 0,
                                      .did_len = (uint16_t)op->did.len,
                                      .cid_len = (uint8_t)op->cid.len };
    struct slice prev = { 0 };

    if (!fill_summary(summariser, op, &summary, &prev, err) || !buf_check(&summariser->keys, err))
        return false;
    summary.claim = (uint8_t)(summariser->reads_claims ? read_claim(op) : CLAIM_NONE);
    summary.prev_len = (uint8_t)prev.len;
    summary.keys_len = (uint32_t)summariser->keys.len;

    size_t used = offsetof(struct plc_op_summary, text) + op->did.len + op->cid.len + prev.len +
                  summary.keys_len;
    size_t spare = -used % sizeof padding;
    summary.size = (uint32_t)(used + spare);
    buf_add(out, slice_of(&summary, offsetof(struct plc_op_summary, text)));
    buf_add(out, op->did);
    buf_add(out, op->cid);
    buf_add(out, prev);
    buf_add(out, buf_slice(&summariser->keys));
    buf_add(out, slice_of(padding, spare));
    return buf_check(out, err);
}

void plc_summariser_free(void *summariser)
{
    struct plc_summariser *b = summariser;

    cbor_encoder_free(&b->encoder);
    hasher_free(&b->hasher);
    buf_free(&b->bytes);
    buf_free(&b->keys);
}
