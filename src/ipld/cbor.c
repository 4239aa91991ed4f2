#include "archivist/ipld/cbor.h"

#include "archivist/core/stream/text.h"

enum {
    MAJOR_SIMPLE = 7,
    FOLLOWS_1 = 24, /* in a head's low five bits: its number is in the next byte; up to ... */
    FOLLOWS_8 = 27,
    SIMPLE_FALSE = 0xf4,
    SIMPLE_TRUE = 0xf5,
    SIMPLE_NULL = 0xf6,
    SIMPLE_DOUBLE = 0xfb,
    TAG_LINK = 42,
};

/* Here a function gives NULL, or what is wrong. */
static const char CUT[] = "a value is cut short";
static const char TOO_DEEP[] = "too deep";

static const char *take(struct slice *in, struct cbor *out, unsigned depth);

static unsigned shortest_form(uint64_t number)
{
    if (number < FOLLOWS_1)
        return (unsigned)number;
    return FOLLOWS_1 +
           (unsigned)((number > UINT8_MAX) + (number > UINT16_MAX) + (number > UINT32_MAX));
}

static size_t form_size(unsigned form)
{
    return form < FOLLOWS_1 ? 0 : (size_t)1 << (form - FOLLOWS_1);
}

static const char *classify_simple(uint8_t first, struct cbor *out)
{
    if (first == SIMPLE_DOUBLE) {
        out->type = CBOR_FLOAT;
        return (out->number >> 52 & 0x7ff) == 0x7ff ? "a float is not finite" : NULL;
    }
    out->type = first == SIMPLE_NULL ? CBOR_NULL : CBOR_BOOL;
    out->number = first == SIMPLE_TRUE;
    return first >= SIMPLE_FALSE && first <= SIMPLE_NULL ? NULL
                                                         : "a short float, or an undefined value";
}

static const char *take_head(struct slice *in, struct cbor *out)
{
    struct slice bytes;

    if (!slice_take(in, 1, &bytes))
        return CUT;

    uint8_t first = (uint8_t)bytes.data[0];
    unsigned major = first >> 5;
    unsigned form = first & 31U;
    if (form > FOLLOWS_8)
        return "an indefinite length";
    if (!slice_take(in, form_size(form), &bytes))
        return CUT;
    *out = (struct cbor){ .type = CBOR_UNSIGNED + major, .number = form < FOLLOWS_1 ? form : 0 };
    for (size_t i = 0; i < bytes.len; i++)
        out->number = out->number << 8 | (uint8_t)bytes.data[i];
    if (major == MAJOR_SIMPLE)
        return classify_simple(first, out);
    return form == shortest_form(out->number) ? NULL
                                              : "an integer or length is longer than it need be";
}

static const char *take_link(struct slice *in, struct cbor *out)
{
    struct cbor inner;
    struct cid_parts parts;

    if (out->number != TAG_LINK)
        return "a tag other than 42";

    const char *problem = take_head(in, &inner);
    if (problem)
        return problem;
    if (inner.type != CBOR_BYTES || !slice_take(in, inner.number, &out->content) ||
        !slice_skip(&out->content, SLICE("\0")) || !cid_split(out->content, &parts))
        return "a malformed link";
    return NULL;
}

static const char *take_members(struct slice *in, struct cbor *out, unsigned depth)
{
    const char *problem = depth < IPLD_DEPTH_MAX ? NULL : TOO_DEEP;
    struct slice last_key = { 0 };
    struct cbor item;

    out->content = *in;
    for (uint64_t i = 0; !problem && i < out->number; i++) {
        if (out->type == CBOR_MAP) {
            if ((problem = take(in, &item, depth + 1)))
                break;
            if (item.type != CBOR_TEXT)
                return "a key is not text";
            if (i > 0 && cbor_compare_keys(last_key, item.content) >= 0)
                return "keys are repeated or out of order";
            last_key = item.content;
        }
        problem = take(in, &item, depth + 1);
    }
    out->content.len -= in->len;
    return problem;
}

static const char *take(struct slice *in, struct cbor *out, unsigned depth)
{
    const char *problem = take_head(in, out);

    if (problem)
        return problem;
    switch (out->type) {
    case CBOR_BYTES:
    case CBOR_TEXT:
        if (!slice_take(in, out->number, &out->content))
            return CUT;
        return out->type == CBOR_BYTES || utf8_is_valid(out->content) ? NULL : "text is not UTF-8";
    case CBOR_LIST:
    case CBOR_MAP:
        return take_members(in, out, depth);
    case CBOR_LINK:
        return take_link(in, out);
    default:
        return NULL;
    }
}

bool cbor_parse(struct slice bytes, struct cbor *out, struct error *err)
{
    struct slice rest = bytes;
    const char *problem = take(&rest, out, 0);

    if (problem == TOO_DEEP)
        return error_set(err, &FAULT_LIMIT, "nested deeper than the limit of %d levels",
                         IPLD_DEPTH_MAX);
    if (problem || rest.len > 0)
        return error_set(err, &FAULT_IPLD_ENCODING, "not strict DAG-CBOR near byte %zu: %s",
                         bytes.len - rest.len, problem ? problem : "bytes follow the value");
    return true;
}

bool cbor_next(struct cbor *container, struct cbor *item)
{
    return (container->type == CBOR_LIST || container->type == CBOR_MAP) &&
           take(&container->content, item, 0) == NULL;
}

struct cbor cbor_get(struct cbor map, const char *key)
{
    struct cbor name;
    struct cbor value;

    while (map.type == CBOR_MAP && cbor_next(&map, &name) && cbor_next(&map, &value)) {
        if (cbor_is_text(name, key))
            return value;
    }
    return (struct cbor){ 0 };
}

bool cbor_is_text(struct cbor value, const char *text)
{
    return value.type == CBOR_TEXT && slice_equal(value.content, slice_str(text));
}

bool cbor_is_list_of(struct cbor value, enum cbor_type type)
{
    for (struct cbor item; cbor_next(&value, &item);) {
        if (item.type != type)
            return false;
    }
    return value.type == CBOR_LIST;
}

bool cbor_each_link(struct cbor value, link_visitor *visit, void *context, struct error *err)
{
    for (struct cbor item; cbor_next(&value, &item);) {
        if (!cbor_each_link(item, visit, context, err))
            return false;
    }
    return value.type != CBOR_LINK || visit(context, value.content, err);
}

int cbor_compare_keys(struct slice a, struct slice b)
{
    return a.len != b.len ? ORDER(a.len, b.len) : slice_compare(a, b);
}

void cbor_put(struct buf *out, enum cbor_type type, uint64_t number)
{
    unsigned first = (unsigned)(type - CBOR_UNSIGNED) << 5 | shortest_form(number);
    uint8_t head[9];

    if (type == CBOR_BOOL)
        first = number ? SIMPLE_TRUE : SIMPLE_FALSE;
    else if (type > CBOR_BOOL)
        first = type == CBOR_NULL ? SIMPLE_NULL : SIMPLE_DOUBLE;

    size_t size = form_size(first & 31);
    head[0] = (uint8_t)first;
    for (size_t i = size; i > 0; i--, number >>= 8)
        head[i] = (uint8_t)number;
    buf_add(out, slice_of(head, 1 + size));
}

void cbor_put_bytes(struct buf *out, struct slice bytes)
{
    cbor_put(out, CBOR_BYTES, bytes.len);
    buf_add(out, bytes);
}

void cbor_put_text(struct buf *out, struct slice text)
{
    cbor_put(out, CBOR_TEXT, text.len);
    buf_add(out, text);
}

void cbor_put_link(struct buf *out, struct slice cid)
{
    cbor_put(out, CBOR_LINK, TAG_LINK);
    cbor_put(out, CBOR_BYTES, 1 + cid.len);
    buf_add_char(out, 0);
    buf_add(out, cid);
}
