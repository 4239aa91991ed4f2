/* Reads DAG-JSON, or plain JSON, into DAG-CBOR. */
#include <math.h>
#include <stdlib.h>

#include "archivist/core/stream/text.h"
#include "archivist/ipld/dag_json.h"

/* Where a key and its value lie in the output. */
struct cbor_member {
    size_t start, key_len, len;
};

static bool encode(struct cbor_encoder *e, struct json value, struct buf *out, unsigned depth,
                   struct error *err);

static bool refuse(struct json value, const char *problem, struct error *err)
{
    return error_set(err, &FAULT_IPLD_ENCODING, "%.*s %s", (int)MIN(value.text.len, 100),
                     value.text.data, problem);
}

/* The text is good until the scratch buffer is next used. */
static bool text_of(struct cbor_encoder *e, struct json value, struct slice *text,
                    struct error *err)
{
    bool decoded = true;

    *text = json_spelling(value);
    if (value.escaped) {
        buf_clear(&e->scratch);
        decoded = json_decode(value, &e->scratch);
        *text = buf_slice(&e->scratch);
    }
    if (!buf_check(&e->scratch, err))
        return false;
    return (decoded && utf8_is_valid(*text)) || refuse(value, "is not Unicode text", err);
}

static bool encode_float(struct cbor_encoder *e, struct json value, struct buf *out,
                         struct error *err)
{
    uint64_t bits;

    buf_clear(&e->scratch);
    buf_add(&e->scratch, value.text);

    double number = strtod(buf_str(&e->scratch), NULL);
    memcpy(&bits, &number, sizeof bits);
    cbor_put(out, CBOR_FLOAT, bits);
    if (!buf_check(&e->scratch, err))
        return false;
    return isfinite(number) || refuse(value, "is too large", err);
}

static bool encode_number(struct cbor_encoder *e, struct json value, struct buf *out,
                          struct error *err)
{
    struct slice digits = value.text;
    bool negative = slice_skip(&digits, SLICE("-"));
    uint64_t n;

    for (size_t i = 0; i < digits.len; i++) {
        if (!ascii_is_digit(digits.data[i]))
            return encode_float(e, value, out, err);
    }
    if (negative && slice_equal(digits, SLICE("18446744073709551616")))
        cbor_put(out, CBOR_NEGATIVE, UINT64_MAX);
    else if (!slice_to_u64(digits, &n))
        return refuse(value, "does not fit in 64 bits", err);
    else if (negative && n > 0)
        cbor_put(out, CBOR_NEGATIVE, n - 1);
    else
        cbor_put(out, CBOR_UNSIGNED, n);
    return true;
}

static uint64_t count_members(struct json container)
{
    struct json key;
    struct json value;
    struct json_iter iter = json_iterate(container);
    uint64_t count = 0;

    while (json_next(&iter, container.type == JSON_OBJECT ? &key : NULL, &value))
        count++;
    return count;
}

/* Absent unless this is an object with that one key. */
static struct json sole_member(struct json object, struct slice name)
{
    struct json_iter iter = json_iterate(object);
    struct json key;
    struct json value;

    if (object.type == JSON_OBJECT && json_next(&iter, &key, &value) &&
        json_match(key, &name, 1) == 0 && count_members(object) == 1)
        return value;
    return (struct json){ 0 };
}

static bool encode_link(struct cbor_encoder *e, struct json value, struct buf *out,
                        struct error *err)
{
    struct slice text;
    struct cid cid;

    if (!text_of(e, value, &text, err))
        return false;
    if (!cid_parse(text, &cid))
        return refuse(value, "is not a CID", err);
    cbor_put_link(out, cid_bytes(&cid));
    return true;
}

static bool encode_bytes(struct cbor_encoder *e, struct json value, struct buf *out,
                         struct error *err)
{
    struct slice text;
    struct slice bytes;
    char *room = text_of(e, value, &text, err) ? mem_alloc(text.len + 1, 1, err) : NULL;

    if (!room)
        return false;

    enum base base = slice_ends(text, SLICE("=")) ? BASE64_PADDED : BASE64;
    bool ok =
        base_decode(base, text, room, text.len, &bytes) || refuse(value, "is not base64", err);
    if (ok)
        cbor_put_bytes(out, bytes);
    free(room);
    return ok;
}

/* Encoded keys sort bytewise as DAG-CBOR wants them, since each starts with its length. */
static int compare_members(const void *left, const void *right, void *output)
{
    const struct cbor_member *a = left;
    const struct cbor_member *b = right;

    return slice_compare(slice_of((char *)output + a->start, a->key_len),
                         slice_of((char *)output + b->start, b->key_len));
}

/* Sorts the members from `first` on, which are the last things in `out`. */
static bool sort_members(struct cbor_encoder *e, size_t first, struct buf *out, struct error *err)
{
    struct cbor_member *members = e->members.items + first;
    size_t count = e->members.len - first;
    size_t start = members[0].start;

    if (!buf_check(out, err))
        return false;
    qsort_r(members, count, sizeof *members, compare_members, out->data);
    buf_clear(&e->scratch);
    for (size_t i = 0; i < count; i++) {
        if (i > 0 && compare_members(&members[i - 1], &members[i], out->data) == 0)
            return error_set(err, &FAULT_IPLD_ENCODING, "an object has the same key twice");
        buf_add(&e->scratch, slice_of(out->data + members[i].start, members[i].len));
    }
    buf_resize(out, start);
    buf_add(out, buf_slice(&e->scratch));
    return buf_check(&e->scratch, err);
}

static bool encode_map(struct cbor_encoder *e, struct json object, struct buf *out, unsigned depth,
                       struct error *err)
{
    size_t first = e->members.len;
    struct json key;
    struct json value;

    cbor_put(out, CBOR_MAP, count_members(object));
    for (struct json_iter iter = json_iterate(object); json_next(&iter, &key, &value);) {
        size_t start = out->len;

        if (!encode(e, key, out, depth, err))
            return false;

        size_t key_len = out->len - start;
        if (!encode(e, value, out, depth, err))
            return false;

        struct cbor_member *member = array_push(&e->members, err);
        if (!member)
            return false;
        *member = (struct cbor_member){ start, key_len, out->len - start };
    }

    bool ok = e->members.len - first < 2 || sort_members(e, first, out, err);
    e->members.len = first;
    return ok;
}

static bool encode_container(struct cbor_encoder *e, struct json value, struct buf *out,
                             unsigned depth, struct error *err)
{
    struct json slash = e->plain ? (struct json){ 0 } : sole_member(value, SLICE("/"));
    struct json item = sole_member(slash, SLICE("bytes"));

    if (slash.type == JSON_STRING)
        return encode_link(e, slash, out, err);
    if (item.type == JSON_STRING)
        return encode_bytes(e, item, out, err);
    if (depth == IPLD_DEPTH_MAX)
        return error_set(err, &FAULT_LIMIT, "nested deeper than the limit of %d levels",
                         IPLD_DEPTH_MAX);
    if (value.type == JSON_OBJECT)
        return encode_map(e, value, out, depth + 1, err);

    cbor_put(out, CBOR_LIST, count_members(value));
    for (struct json_iter iter = json_iterate(value); json_next(&iter, NULL, &item);) {
        if (!encode(e, item, out, depth + 1, err))
            return false;
    }
    return true;
}

static bool encode(struct cbor_encoder *e, struct json value, struct buf *out, unsigned depth,
                   struct error *err)
{
    struct slice text;

    switch (value.type) {
    case JSON_ARRAY:
    case JSON_OBJECT:
        return encode_container(e, value, out, depth, err);
    case JSON_NUMBER:
        return encode_number(e, value, out, err);
    case JSON_STRING:
        if (!text_of(e, value, &text, err))
            return false;
        cbor_put_text(out, text);
        return true;
    case JSON_BOOL:
        cbor_put(out, CBOR_BOOL, value.text.data[0] == 't');
        return true;
    default:
        cbor_put(out, CBOR_NULL, 0);
        return true;
    }
}

bool cbor_encode(struct cbor_encoder *encoder, struct json value, struct buf *out,
                 struct error *err)
{
    encoder->members.len = 0;
    return encode(encoder, value, out, 0, err) && buf_check(out, err);
}

void cbor_encoder_free(struct cbor_encoder *encoder)
{
    free(encoder->members.items);
    buf_free(&encoder->scratch);
    *encoder = (struct cbor_encoder){ 0 };
}
