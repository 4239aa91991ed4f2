/* A DID's document, data and logs, in the directory's own shapes. */
#include "archivist/ipld/key.h"
#include "history.h"

/* What an operation says of its DID, in today's form. */
struct data {
    struct json methods, keys, names, services;
};

/* Joins spellings, so that escapes stay as they are. */
static void put_joined(struct json_writer *w, const char *key, struct slice before,
                       struct slice middle, struct slice after)
{
    json_put_raw(w, key, SLICE("\""));
    buf_add(w->out, before);
    buf_add(w->out, middle);
    buf_add(w->out, after);
    buf_add_char(w->out, '"');
}

static void put_value(struct json_writer *w, const char *key, struct json value,
                      struct slice otherwise)
{
    json_put_raw(w, key, json_given(value) ? value.text : otherwise);
}

struct spelling {
    char room[512];
};

/* A string's spelling without needless escapes, so that its prefix can be told. */
static struct slice unescaped(struct json value, struct spelling *into)
{
    struct slice text;
    bool plain = json_view(value, into->room, sizeof into->room, &text);

    for (size_t i = 0; plain && i < text.len; i++)
        plain = (signed char)text.data[i] >= ' ' && text.data[i] != '"' && text.data[i] != '\\';
    return plain ? text : json_spelling(value);
}

static bool skip_web_scheme(struct slice *text)
{
    return slice_skip(text, SLICE("https://")) || slice_skip(text, SLICE("http://"));
}

static void convert_legacy_create(struct json create, struct buf *out)
{
    struct slice signing = json_spelling(json_get(create, "signingKey"));
    struct slice handle = unescaped(json_get(create, "handle"), &(struct spelling){ 0 });
    struct slice service = unescaped(json_get(create, "service"), &(struct spelling){ 0 });
    bool has_scheme = skip_web_scheme(&(struct slice){ service.data, service.len });

    if (!slice_skip(&handle, SLICE("at://")))
        skip_web_scheme(&handle);
    buf_printf(
        out,
        "{\"verificationMethods\":{\"atproto\":\"%.*s\"},\"rotationKeys\":[\"%.*s\",\"%.*s\"],"
        "\"alsoKnownAs\":[\"at://%.*s\"],\"services\":{\"atproto_pds\":"
        "{\"type\":\"AtprotoPersonalDataServer\",\"endpoint\":\"%s%.*s\"}}}",
        SLICE_ARGS(signing), SLICE_ARGS(json_spelling(json_get(create, "recoveryKey"))),
        SLICE_ARGS(signing), SLICE_ARGS(handle), has_scheme ? "" : "https://", SLICE_ARGS(service));
}

static bool read_data(struct plc_history *h, struct json operation, struct data *data,
                      struct error *err)
{
    static const struct slice keys[] = { SLICE_INIT("verificationMethods"),
                                         SLICE_INIT("rotationKeys"), SLICE_INIT("alsoKnownAs"),
                                         SLICE_INIT("services") };
    struct json values[COUNT_OF(keys)];

    if (json_match(json_get(operation, "type"), &SLICE("create"), 1) == 0) {
        buf_clear(&h->scratch);
        convert_legacy_create(operation, &h->scratch);
        operation.text = buf_slice(&h->scratch);
    }
    if (!buf_check(&h->scratch, err) ||
        !json_pick(operation.text, keys, COUNT_OF(keys), values, err))
        return false;
    *data = (struct data){ values[0], values[1], values[2], values[3] };
    return (data->methods.type == JSON_OBJECT && data->services.type == JSON_OBJECT) ||
           error_set(err, &FAULT_PLC_OP_SHAPE, "the DID's latest operation is malformed");
}

static void put_context(struct json_writer *w, struct json methods)
{
    struct json name;
    struct json key;
    unsigned seen = 0;

    json_open(w, "@context", '[');
    json_put_str(w, NULL, "https://www.w3.org/ns/did/v1");
    json_put_str(w, NULL, "https://w3id.org/security/multikey/v1");
    for (struct json_iter iter = json_iterate(methods); json_next(&iter, &name, &key);) {
        enum key_type type;

        if (!did_key_type(unescaped(key, &(struct spelling){ 0 }), &type) || seen & 1U << type)
            continue;
        seen |= 1U << type;
        json_put_str(w, NULL,
                     type == KEY_SECP256K1 ? "https://w3id.org/security/suites/secp256k1-2019/v1"
                                           : "https://w3id.org/security/suites/ecdsa-2019/v1");
    }
    json_close(w, ']');
}

static void put_document(struct json_writer *w, const struct plc_op *op, const struct data *data)
{
    struct slice did =
        json_spelling(json_get((struct json){ op->line, JSON_OBJECT, false }, "did"));
    struct json name;
    struct json value;

    put_context(w, data->methods);
    json_put_text(w, "id", op->did);
    put_value(w, "alsoKnownAs", data->names, SLICE("[]"));
    json_open(w, "verificationMethod", '[');
    for (struct json_iter iter = json_iterate(data->methods); json_next(&iter, &name, &value);) {
        struct slice key = unescaped(value, &(struct spelling){ 0 });

        slice_skip(&key, SLICE("did:key:"));
        json_open(w, NULL, '{');
        put_joined(w, "id", did, SLICE("#"), json_spelling(name));
        json_put_str(w, "type", "Multikey");
        json_put_text(w, "controller", op->did);
        put_joined(w, "publicKeyMultibase", key, SLICE(""), SLICE(""));
        json_close(w, '}');
    }
    json_close(w, ']');
    json_open(w, "service", '[');
    for (struct json_iter iter = json_iterate(data->services); json_next(&iter, &name, &value);) {
        json_open(w, NULL, '{');
        put_joined(w, "id", SLICE("#"), json_spelling(name), SLICE(""));
        put_value(w, "type", json_get(value, "type"), SLICE("null"));
        put_value(w, "serviceEndpoint", json_get(value, "endpoint"), SLICE("null"));
        json_close(w, '}');
    }
    json_close(w, ']');
}

static void put_data(struct json_writer *w, const struct plc_op *op, const struct data *data)
{
    json_put_text(w, "did", op->did);
    json_put_raw(w, "verificationMethods", data->methods.text);
    put_value(w, "rotationKeys", data->keys, SLICE("[]"));
    put_value(w, "alsoKnownAs", data->names, SLICE("[]"));
    json_put_raw(w, "services", data->services.text);
}

static void put_log(struct json_writer *w, const struct plc_history *h, bool for_audit)
{
    struct plc_op op;

    json_open(w, NULL, '[');
    for (size_t position = 0; position < h->steps.len; position++) {
        size_t i = h->steps.items[position].listed;

        if (h->steps.items[i].rejected)
            continue;
        plc_history_op(h, i, &op);
        if (for_audit) {
            json_open(w, NULL, '{');
            json_put_text(w, "did", op.did);
            json_put_raw(w, "operation", op.operation.text);
            json_put_text(w, "cid", op.cid);
            json_put_bool(w, "nullified", h->steps.items[i].nullified);
            json_put_text(w, "createdAt", op.created_at);
            json_close(w, '}');
        } else if (!h->steps.items[i].nullified) {
            json_put_raw(w, NULL, op.operation.text);
        }
    }
    json_close(w, ']');
}

bool plc_history_answer(struct plc_history *history, struct slice did, enum plc_question question,
                        struct json_writer *w, struct error *err)
{
    struct plc_op op;
    struct data data;

    if (history->steps.len == 0 || history->steps.items[history->latest].rejected)
        return error_set(err, &FAULT_NOT_FOUND, "DID not registered: %.*s", SLICE_ARGS(did));
    plc_history_op(history, history->latest, &op);
    if (question == PLC_LOG || question == PLC_AUDIT_LOG) {
        put_log(w, history, question == PLC_AUDIT_LOG);
    } else if (question == PLC_LAST) {
        json_put_raw(w, NULL, op.operation.text);
    } else if (history->steps.items[history->latest].is_tombstone) {
        return error_set(err, &FAULT_PLC_TOMBSTONE, "DID not available: %.*s", SLICE_ARGS(did));
    } else if (read_data(history, op.operation, &data, err)) {
        json_open(w, NULL, '{');
        (question == PLC_DOCUMENT ? put_document : put_data)(w, &op, &data);
        json_close(w, '}');
    } else {
        return false;
    }
    return buf_check(w->out, err);
}
