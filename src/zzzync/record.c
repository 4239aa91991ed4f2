#include "archivist/zzzync/record.h"

#include "archivist/ipld/cbor.h"
#include "archivist/ipld/protobuf.h"

#define SIGNATURE_PREFIX "ipns-signature:"

static const uint64_t TTL = UINT64_C(300) * 1000 * 1000 * 1000;
static const int64_t LAST_SECOND = 253402300799; /* of the year 9999 */

enum field {
    VALUE = 1,
    SIGNATURE_V1,
    VALIDITY_TYPE,
    VALIDITY,
    SEQUENCE,
    TIME_TO_LIVE,
    PUBLIC_KEY,
    SIGNATURE_V2,
    DATA,
    FIELDS,
};

#define NUMERIC (1U << VALIDITY_TYPE | 1U << SEQUENCE | 1U << TIME_TO_LIVE)

/* The members of the signed data, in their encoded order, and the fields that repeat them. */
static const struct {
    const char *key;
    enum field field;
} MEMBERS[] = {
    { "TTL", TIME_TO_LIVE },           { "Value", VALUE },
    { "Sequence", SEQUENCE },          { "Validity", VALIDITY },
    { "ValidityType", VALIDITY_TYPE },
};

static bool is_numeric(enum field field)
{
    return NUMERIC >> field & 1;
}

static void put_data(struct buf *out, const struct protobuf_field *fields)
{
    cbor_put(out, CBOR_MAP, COUNT_OF(MEMBERS));
    for (size_t i = 0; i < COUNT_OF(MEMBERS); i++) {
        cbor_put_text(out, slice_str(MEMBERS[i].key));
        if (is_numeric(MEMBERS[i].field))
            cbor_put(out, CBOR_UNSIGNED, fields[MEMBERS[i].field].number);
        else
            cbor_put_bytes(out, fields[MEMBERS[i].field].bytes);
    }
}

bool ipns_create(struct signer *signer, struct slice cid, uint64_t sequence, uint64_t lifetime,
                 struct buf *out, struct error *err)
{
    struct instant expiry = instant_now();
    struct protobuf_field fields[FIELDS] = {
        [SEQUENCE].number = sequence, [TIME_TO_LIVE].number = TTL
    };
    struct buf v1 = { 0 };
    struct buf v2 = { 0 };
    struct signature signatures[2];

    expiry.seconds += (int64_t)MIN(lifetime, (uint64_t)(LAST_SECOND - expiry.seconds));

    struct instant_text validity = instant_format(expiry, 9);
    buf_printf(&v1, "/ipfs/%s", cid_text(cid).text);
    size_t value_len = v1.len;
    buf_printf(&v1, "%sEOL", validity.text);
    fields[VALUE].bytes = slice_of(v1.data, value_len);
    fields[VALIDITY].bytes = slice_str(validity.text);
    buf_add_str(&v2, SIGNATURE_PREFIX);
    put_data(&v2, fields);

    bool ok = buf_check(&v1, err) && buf_check(&v2, err) &&
              signer_sign(signer, buf_slice(&v1), &signatures[0], err) &&
              signer_sign(signer, buf_slice(&v2), &signatures[1], err);
    if (ok) {
        fields[SIGNATURE_V1].bytes = slice_of(signatures[0].bytes, signatures[0].len);
        fields[SIGNATURE_V2].bytes = slice_of(signatures[1].bytes, signatures[1].len);
        fields[DATA].bytes = slice_from(buf_slice(&v2), strlen(SIGNATURE_PREFIX));
    }
    for (enum field field = VALUE; ok && field < FIELDS; field++) {
        if (is_numeric(field))
            protobuf_put_number(out, field, fields[field].number);
        else if (field != PUBLIC_KEY) /* the name holds it */
            protobuf_put_bytes(out, field, fields[field].bytes);
    }
    buf_free(&v1);
    buf_free(&v2);
    return ok && buf_check(out, err);
}

static bool load_key(struct slice embedded, const struct peer_id *name, struct public_key *key,
                     struct error *err)
{
    struct peer_id owner = *name;

    if (embedded.len > 0 && !peer_id_of(embedded, &owner, err))
        return false;
    if (!peer_id_equal(&owner, name)) {
        error_set(err, &FAULT_IPNS_KEY, "the record holds the key of another name");
        return error_values(err, peer_id_name(name).text, peer_id_name(&owner).text);
    }
    return public_key_from_protobuf(key, embedded.len > 0 ? embedded : peer_id_key(name)) ||
           error_set(err, &FAULT_IPNS_KEY, "neither the record nor the name holds a usable key");
}

static bool check_signature(const struct protobuf_field *fields, const struct peer_id *name,
                            struct error *err)
{
    char message[sizeof SIGNATURE_PREFIX + ZZZYNC_RECORD_MAX];
    char *end =
        mempcpy(stpcpy(message, SIGNATURE_PREFIX), fields[DATA].bytes.data, fields[DATA].bytes.len);
    struct public_key key = { 0 };
    struct hasher hasher = { 0 };
    bool ok = load_key(fields[PUBLIC_KEY].bytes, name, &key, err);

    if (ok && !public_key_verify(&key, slice_of(message, (size_t)(end - message)),
                                 fields[SIGNATURE_V2].bytes, &hasher))
        ok = error_set(err, &FAULT_IPLD_SIGNATURE, "the name's key did not sign the record");
    public_key_free(&key);
    hasher_free(&hasher);
    return ok;
}

/* Replaces the unsigned fields with the signed ones, which they must equal if they are in use. */
static bool read_data(struct protobuf_field *fields, struct error *err)
{
    bool has_v1 = fields[VALUE].present || fields[SIGNATURE_V1].present;
    struct cbor data;

    if (!cbor_parse(fields[DATA].bytes, &data, err))
        return false;
    for (size_t i = 0; i < COUNT_OF(MEMBERS); i++) {
        struct protobuf_field *field = &fields[MEMBERS[i].field];
        struct cbor value = cbor_get(data, MEMBERS[i].key);
        bool numeric = is_numeric(MEMBERS[i].field);

        if (value.type != (numeric ? CBOR_UNSIGNED : CBOR_BYTES))
            return error_set(err, &FAULT_IPLD_SCHEMA, "%s is absent, or of the wrong type",
                             MEMBERS[i].key);
        if (has_v1 &&
            (numeric ? field->number != value.number : !slice_equal(field->bytes, value.content)))
            return error_set(err, &FAULT_IPNS_V1,
                             "the unsigned copy of %s differs from the signed one", MEMBERS[i].key);
        *field = (struct protobuf_field){ true, value.number, value.content };
    }
    return true;
}

bool ipns_authenticate(struct slice bytes, const struct peer_id *name, struct ipns_record *record,
                       struct error *err)
{
    struct protobuf_field fields[FIELDS];

    if (bytes.len > ZZZYNC_RECORD_MAX)
        return error_set(err, &FAULT_IPNS_SIZE, "the record is over the limit of %d bytes",
                         ZZZYNC_RECORD_MAX);
    if (bytes.len == 0 || !protobuf_read(bytes, NUMERIC, fields, FIELDS))
        return error_set(err, &FAULT_IPLD_ENCODING, "not an IPNS record");
    if (fields[SIGNATURE_V2].bytes.len == 0 || fields[DATA].bytes.len == 0)
        return error_set(err, &FAULT_IPNS_NO_V2,
                         "the record has no V2 signature, and V1 is not safe");
    if (!check_signature(fields, name, err) || !read_data(fields, err))
        return false;
    *record = (struct ipns_record){ .bytes = bytes,
                                    .value = fields[VALUE].bytes,
                                    .sequence = fields[SEQUENCE].number,
                                    .ttl = fields[TIME_TO_LIVE].number };
    if (fields[VALIDITY_TYPE].number != 0)
        return error_set(err, &FAULT_UNSUPPORTED, "the record's validity is of an unknown type");
    return instant_parse(fields[VALIDITY].bytes, &record->validity) ||
           error_set(err, &FAULT_IPLD_SCHEMA, "Validity is not a time");
}

bool ipns_check_date(const struct ipns_record *record, struct error *err)
{
    return instant_compare(record->validity, instant_now()) > 0 ||
           error_set(err, &FAULT_IPNS_EXPIRED, "the record expired at %s",
                     instant_format(record->validity, 0).text);
}

int ipns_compare(const struct ipns_record *a, const struct ipns_record *b)
{
    int order = a->sequence != b->sequence ? ORDER(a->sequence, b->sequence)
                                           : instant_compare(a->validity, b->validity);

    return order != 0 ? order : slice_compare(a->bytes, b->bytes);
}

bool ipns_target(const struct ipns_record *record, struct cid *out, struct error *err)
{
    struct slice text = record->value;

    return (slice_skip(&text, SLICE("/ipfs/")) && cid_parse(text, out)) ||
           error_set(err, &FAULT_ZZZYNC_UNRELATED, "the name points at %.*s, which is no replica",
                     (int)MIN(record->value.len, 200), record->value.data);
}
