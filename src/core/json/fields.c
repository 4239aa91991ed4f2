#include "archivist/core/json/fields.h"

#include <assert.h>

bool json_fields_parse(struct json_fields *fields, struct slice text, const struct slice *keys,
                       size_t count, struct error *err)
{
    assert(count <= JSON_FIELDS_MAX);
    fields->keys = keys;
    fields->count = count;
    return json_pick(text, keys, count, fields->values, err);
}

bool json_fields_require(const struct json_fields *fields, uint32_t wanted, struct error *err)
{
    for (size_t i = 0; i < fields->count; i++) {
        if (wanted >> i & 1 && !json_fields_has(fields, i))
            return error_set(err, &FAULT_CORRUPT, "\"%.*s\" is missing",
                             SLICE_ARGS(fields->keys[i]));
    }
    return true;
}

bool json_fields_reject(const struct json_fields *fields, size_t field, const char *wanted,
                        struct error *err)
{
    const size_t shown_max = 80;
    struct slice text = fields->values[field].text;
    bool cut = text.len > shown_max;

    return error_set(err, &FAULT_CORRUPT, "\"%.*s\" is not %s: %.*s%s",
                     SLICE_ARGS(fields->keys[field]), wanted, (int)(cut ? shown_max : text.len),
                     text.data ? text.data : "", cut ? "..." : "");
}

bool json_fields_u64(const struct json_fields *fields, size_t field, uint64_t *out,
                     struct error *err)
{
    return !json_fields_has(fields, field) || json_u64(fields->values[field], out) ||
           json_fields_reject(fields, field, "a whole number", err);
}

bool json_fields_text(const struct json_fields *fields, size_t field, struct buf *out,
                      struct error *err)
{
    if (!json_fields_has(fields, field))
        return true;
    buf_clear(out);
    if (!json_decode(fields->values[field], out) || strlen(buf_str(out)) != out->len)
        return json_fields_reject(fields, field, "plain text", err);
    return buf_check(out, err);
}

bool json_fields_digest(const struct json_fields *fields, size_t field, enum hash_kind kind,
                        struct digest *out, struct error *err)
{
    struct digest_hex room;
    struct slice hex;

    if (!json_fields_has(fields, field))
        return true;
    *out = (struct digest){ 0 };
    return (json_view(fields->values[field], room.text, sizeof room.text, &hex) &&
            (hex.len == 0 || digest_parse(kind, hex, out))) ||
           json_fields_reject(fields, field, "a hash in hexadecimal", err);
}

bool json_fields_instant(const struct json_fields *fields, size_t field, struct instant *out,
                         struct error *err)
{
    struct instant_text room;
    struct slice text;

    return !json_fields_has(fields, field) ||
           (json_view(fields->values[field], room.text, sizeof room.text, &text) &&
            instant_parse(text, out)) ||
           json_fields_reject(fields, field, "an RFC 3339 time", err);
}
