#include "metadata.h"

#include "archivist/core/json/fields.h"
#include "archivist/core/net/url.h"

#define MAGIC SLICE("\x50\x2a\x4d\x18")

enum {
    ORIGIN,
    NUMBER,
    CONTENT_HASH,
    PARENT_HASH,
    OPERATION_COUNT,
    DID_COUNT,
    START_TIME,
    END_TIME,
    CREATED_AT,
    UNCOMPRESSED_SIZE,
    COMPRESSED_SIZE,
    FRAME_COUNT,
    FRAME_SIZE,
    FRAME_OFFSETS,
};

static const struct slice KEYS[] = {
    [ORIGIN] = SLICE_INIT("origin"),
    [NUMBER] = SLICE_INIT("bundle_number"),
    [CONTENT_HASH] = SLICE_INIT("content_hash"),
    [PARENT_HASH] = SLICE_INIT("parent_hash"),
    [OPERATION_COUNT] = SLICE_INIT("operation_count"),
    [DID_COUNT] = SLICE_INIT("did_count"),
    [START_TIME] = SLICE_INIT("start_time"),
    [END_TIME] = SLICE_INIT("end_time"),
    [CREATED_AT] = SLICE_INIT("created_at"),
    [UNCOMPRESSED_SIZE] = SLICE_INIT("uncompressed_size"),
    [COMPRESSED_SIZE] = SLICE_INIT("compressed_size"),
    [FRAME_COUNT] = SLICE_INIT("frame_count"),
    [FRAME_SIZE] = SLICE_INIT("frame_size"),
    [FRAME_OFFSETS] = SLICE_INIT("frame_offsets"),
};

void plc_metadata_write(const struct plc_index *index, const struct plc_facts *facts,
                        const struct plc_offsets *offsets, struct plc_time created, struct buf *out)
{
    const struct plc_entry *parent = plc_index_last(index);
    struct json_writer w = { .out = out };

    buf_add(out, MAGIC);
    buf_add(out, SLICE("\0\0\0\0"));
    size_t start = out->len;

    json_open(&w, NULL, '{');
    json_put_str(&w, "format", "plcbundle-v1");
    json_put_str(&w, KEYS[ORIGIN].data, buf_str(&index->origin));
    json_put_u64(&w, KEYS[NUMBER].data, index->entries.len + 1);
    json_put_digest(&w, KEYS[CONTENT_HASH].data, &facts->content_hash);
    if (parent)
        json_put_digest(&w, KEYS[PARENT_HASH].data, &parent->hash);
    json_put_u64(&w, KEYS[OPERATION_COUNT].data, facts->op_count);
    json_put_u64(&w, KEYS[DID_COUNT].data, facts->did_count);
    json_put_str(&w, KEYS[START_TIME].data, facts->start.spelling.text);
    json_put_str(&w, KEYS[END_TIME].data, facts->end.spelling.text);
    json_put_str(&w, KEYS[CREATED_AT].data, created.spelling.text);
    json_put_str(&w, "created_by", "archivist/" ARCHIVIST_VERSION);
    json_put_u64(&w, KEYS[UNCOMPRESSED_SIZE].data, facts->content_size);
    json_put_u64(&w, KEYS[COMPRESSED_SIZE].data, offsets->at[PLC_FRAMES]);
    json_put_u64(&w, KEYS[FRAME_COUNT].data, PLC_FRAMES);
    json_put_u64(&w, KEYS[FRAME_SIZE].data, PLC_FRAME_OPS);
    json_open(&w, KEYS[FRAME_OFFSETS].data, '[');
    for (size_t i = 0; i < COUNT_OF(offsets->at); i++)
        json_put_u64(&w, NULL, offsets->at[i]);
    json_close(&w, ']');
    json_close(&w, '}');

    if (!out->failed)
        store_le(out->data + start - 4, out->len - start, 4);
}

uint32_t plc_metadata_length(struct slice header)
{
    if (header.len < PLC_METADATA_HEADER || !slice_starts(header, MAGIC))
        return 0;

    /* pzstd puts four bytes of its own under the same magic number. */
    uint32_t length = (uint32_t)load_le(header.data + MAGIC.len, 4);
    return length == 4 ? 0 : length;
}

static bool error_in_metadata(struct error *err)
{
    if (err->fault->status == STATUS_CORRUPT)
        err->fault = &FAULT_PLC_METADATA;
    return error_wrap(err, "metadata frame");
}

bool plc_metadata_claims(struct slice json, struct plc_claims *claims, struct error *err)
{
    struct json_fields f;

    if (!json_fields_parse(&f, json, KEYS, COUNT_OF(KEYS), err) ||
        !json_fields_u64(&f, NUMBER, &claims->number, err) ||
        !json_fields_digest(&f, PARENT_HASH, HASH_SHA256, &claims->parent, err) ||
        !json_fields_digest(&f, CONTENT_HASH, HASH_SHA256, &claims->content_hash, err) ||
        !json_fields_text(&f, ORIGIN, &claims->origin, err) ||
        !json_fields_instant(&f, CREATED_AT, &claims->created.at, err))
        return error_in_metadata(err);
    if (json_fields_has(&f, CREATED_AT))
        claims->created.spelling = instant_format(claims->created.at, 3);
    if (claims->origin.len > 0)
        buf_resize(&claims->origin, url_drop_credentials(claims->origin.data));
    return true;
}

static bool read_json(const struct file *bundle, struct buf *json, struct error *err)
{
    char header[PLC_METADATA_HEADER];

    if (!file_read_at(bundle, 0, header, sizeof header, err))
        return false;

    uint32_t length = plc_metadata_length(slice_of(header, sizeof header));
    if (length > PLC_METADATA_MAX)
        return error_set(err, &FAULT_LIMIT, "over the limit of %d bytes", PLC_METADATA_MAX);
    return length == 0 || file_append_range(bundle, sizeof header, length, json, err);
}

bool plc_metadata_check_public(const struct file *bundle, struct error *err)
{
    struct buf json = { 0 };
    struct buf origin = { 0 };
    struct json_fields f;
    bool ok = read_json(bundle, &json, err);

    if (ok && json.len > 0)
        ok = json_fields_parse(&f, buf_slice(&json), KEYS, COUNT_OF(KEYS), err) &&
             json_fields_text(&f, ORIGIN, &origin, err);

    bool is_private = url_has_credentials(buf_slice(&origin));
    buf_free(&origin);
    buf_free(&json);
    if (!ok)
        return error_in_metadata(err);
    if (!is_private)
        return true;
    error_set(err, &FAULT_PLC_CREDENTIALS, "not served: its metadata holds the origin's password");
    return error_hint(err, "serve a copy made with 'plc export --mempool | plc fetch --from -'.");
}

bool plc_metadata_frame(struct slice json, size_t frame, uint64_t *start, uint64_t *end)
{
    struct json list;
    struct json items[2] = { 0 };
    struct error ignored;

    if (!json_pick(json, &KEYS[FRAME_OFFSETS], 1, &list, &ignored) || list.type != JSON_ARRAY)
        return false;

    struct json_iter iter = json_iterate(list);
    for (size_t i = 0; i <= frame + 1; i++) {
        if (!json_next(&iter, NULL, &items[i > frame]))
            return false;
    }
    return json_u64(items[0], start) && json_u64(items[1], end) && *start < *end;
}

static void disagree(size_t field, struct error *err)
{
    error_set(err, &FAULT_PLC_METADATA, "\"%s\" does not agree with the data", KEYS[field].data);
}

static bool check_number(const struct json_fields *f, size_t field, uint64_t real,
                         struct error *err)
{
    uint64_t stated = real;

    if (!json_fields_u64(f, field, &stated, err))
        return false;
    if (stated == real)
        return true;
    disagree(field, err);
    return error_numbers(err, stated, real);
}

static bool check_time(const struct json_fields *f, size_t field, const struct plc_time *real,
                       struct error *err)
{
    struct instant stated = real->at;

    if (!json_fields_instant(f, field, &stated, err))
        return false;
    if (instant_compare(stated, real->at) == 0)
        return true;
    disagree(field, err);
    return error_values(err, instant_format(stated, 3).text, real->spelling.text);
}

/* Other tools seek by these, so a wrong one hands out the wrong operation. */
static bool check_offsets(const struct json_fields *f, const struct plc_offsets *real,
                          struct error *err)
{
    struct json_iter iter = json_iterate(f->values[FRAME_OFFSETS]);
    struct json item;

    if (!json_fields_has(f, FRAME_OFFSETS))
        return true;
    if (f->values[FRAME_OFFSETS].type != JSON_ARRAY)
        return json_fields_reject(f, FRAME_OFFSETS, "a list", err);
    if (!real)
        return error_set(err, &FAULT_PLC_METADATA, "the data is not in %d frames of %d lines",
                         PLC_FRAMES, PLC_FRAME_OPS);
    for (size_t i = 0; i < COUNT_OF(real->at); i++) {
        uint64_t stated;

        if (!json_next(&iter, NULL, &item) || !json_u64(item, &stated))
            return json_fields_reject(f, FRAME_OFFSETS, "101 whole numbers", err);
        if (stated != real->at[i]) {
            disagree(FRAME_OFFSETS, err);
            return error_numbers(err, stated, real->at[i]);
        }
    }
    return !json_next(&iter, NULL, &item) ||
           json_fields_reject(f, FRAME_OFFSETS, "101 whole numbers", err);
}

bool plc_metadata_check(struct slice json, const struct plc_facts *facts,
                        const struct plc_offsets *offsets, struct error *err)
{
    struct digest content_hash = facts->content_hash;
    struct json_fields f;

    if (!json_fields_parse(&f, json, KEYS, COUNT_OF(KEYS), err) ||
        !json_fields_digest(&f, CONTENT_HASH, HASH_SHA256, &content_hash, err))
        return error_in_metadata(err);
    if (!digest_expect(&content_hash, &facts->content_hash, &FAULT_PLC_CONTENT_HASH,
                       "the content does not match its SHA-256", err))
        return error_in_metadata(err);

    bool agrees =
        check_number(&f, OPERATION_COUNT, facts->op_count, err) &&
        check_number(&f, DID_COUNT, facts->did_count, err) &&
        check_time(&f, START_TIME, &facts->start, err) &&
        check_time(&f, END_TIME, &facts->end, err) &&
        check_number(&f, UNCOMPRESSED_SIZE, facts->content_size, err) &&
        check_number(&f, COMPRESSED_SIZE, facts->file_size - PLC_METADATA_HEADER - json.len, err) &&
        check_number(&f, FRAME_COUNT, PLC_FRAMES, err) &&
        check_number(&f, FRAME_SIZE, PLC_FRAME_OPS, err) && check_offsets(&f, offsets, err);
    return agrees || error_in_metadata(err);
}
