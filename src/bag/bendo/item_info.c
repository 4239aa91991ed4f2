/* item-info.json as text. Like Bendo we match keys in any case, and take an absent one for zero. */
#include "item_info.h"

#include <inttypes.h>
#include <stdlib.h>

#include "archivist/core/json/fields.h"
#include "archivist/core/json/writer.h"

#define NEVER "0001-01-01T00:00:00Z"
#define NEVER_SECONDS (-62135596800)

enum {
    ITEM_ID,
    ITEM_BYTES,
    MAX_BUNDLE,
    VERSIONS,
    BLOBS
};
static const struct slice ITEM_KEYS[] = {
    SLICE_INIT("ItemID"),   SLICE_INIT("ByteCount"), SLICE_INIT("MaxBundle"),
    SLICE_INIT("Versions"), SLICE_INIT("Blobs"),
};

enum {
    VERSION_ID,
    VERSION_DATE,
    VERSION_CREATOR,
    NOTE,
    SLOTS
};
static const struct slice VERSION_KEYS[] = {
    SLICE_INIT("VersionID"), SLICE_INIT("SaveDate"), SLICE_INIT("Creator"),
    SLICE_INIT("Note"),      SLICE_INIT("Slots"),
};

enum {
    BLOB_ID,
    BUNDLE,
    BYTES,
    MD5,
    SHA256,
    MIME_TYPE,
    DATE,
    CREATOR,
    DELETE_DATE,
    DELETER,
    DELETE_NOTE
};
static const struct slice BLOB_KEYS[] = {
    SLICE_INIT("BlobID"),   SLICE_INIT("Bundle"),     SLICE_INIT("ByteCount"),
    SLICE_INIT("MD5"),      SLICE_INIT("SHA256"),     SLICE_INIT("MimeType"),
    SLICE_INIT("SaveDate"), SLICE_INIT("Creator"),    SLICE_INIT("DeleteDate"),
    SLICE_INIT("Deleter"),  SLICE_INIT("DeleteNote"),
};

static size_t find_key(struct json key, const struct slice *keys, size_t count)
{
    char room[16];
    struct slice text;
    size_t i = json_view(key, room, sizeof room, &text) ? 0 : count;

    while (i < count && !slice_equal_nocase(text, keys[i]))
        i++;
    return i;
}

static bool read_fields(struct json object, const struct slice *keys, size_t count,
                        struct json_fields *f, struct error *err)
{
    struct json key;
    struct json value;

    *f = (struct json_fields){ .keys = keys, .count = count };
    if (object.type != JSON_OBJECT)
        return error_set(err, &FAULT_CORRUPT, "not a JSON object");
    for (struct json_iter iter = json_iterate(object); json_next(&iter, &key, &value);) {
        size_t i = find_key(key, keys, count);

        if (i < count)
            f->values[i] = value;
    }
    return true;
}

static bool check_type(const struct json_fields *f, size_t field, enum json_type type,
                       struct error *err)
{
    const char *wanted = type == JSON_STRING ? "text" : type == JSON_ARRAY ? "a list" : "an object";

    if (!json_fields_has(f, field) || f->values[field].type == type)
        return true;
    return json_fields_reject(f, field, wanted, err);
}

static bool read_date(const struct json_fields *f, size_t field, struct instant *out, bool *given,
                      struct error *err)
{
    *out = (struct instant){ NEVER_SECONDS, 0 };

    bool ok = json_fields_instant(f, field, out, err);
    *given = out->seconds != NEVER_SECONDS;
    return ok;
}

static bool read_version(struct json object, struct bag_version *version, struct error *err)
{
    struct json_fields f;
    struct json name;
    struct json blob;

    if (!read_fields(object, VERSION_KEYS, COUNT_OF(VERSION_KEYS), &f, err) ||
        !json_fields_u64(&f, VERSION_ID, &version->id, err) ||
        !read_date(&f, VERSION_DATE, &version->saved, &version->has_saved, err) ||
        !check_type(&f, VERSION_CREATOR, JSON_STRING, err) ||
        !check_type(&f, NOTE, JSON_STRING, err) || !check_type(&f, SLOTS, JSON_OBJECT, err))
        return false;
    version->source = object;
    version->creator = f.values[VERSION_CREATOR];
    version->note = f.values[NOTE];
    version->slots = f.values[SLOTS];
    for (struct json_iter iter = json_iterate(version->slots); json_next(&iter, &name, &blob);) {
        if (!json_u64(blob, &(uint64_t){ 0 }))
            return error_set(err, &FAULT_CORRUPT, "slot %.*s does not name a blob",
                             SLICE_ARGS(name.text));
    }
    return true;
}

static bool read_blob(struct json object, struct bag_blob *blob, struct error *err)
{
    struct json_fields f;

    blob->source = object;
    if (!read_fields(object, BLOB_KEYS, COUNT_OF(BLOB_KEYS), &f, err))
        return false;
    blob->has_deleter = json_spelling(f.values[DELETER]).len > 0;
    blob->has_delete_note = json_spelling(f.values[DELETE_NOTE]).len > 0;

    bool ok = json_fields_u64(&f, BLOB_ID, &blob->id, err);
    ok = ok && json_fields_u64(&f, BUNDLE, &blob->bundle, err);
    ok = ok && json_fields_u64(&f, BYTES, &blob->size, err);
    ok = ok && json_fields_digest(&f, MD5, HASH_MD5, &blob->md5, err);
    ok = ok && json_fields_digest(&f, SHA256, HASH_SHA256, &blob->sha256, err);
    ok = ok && read_date(&f, DATE, &blob->saved, &blob->has_saved, err);
    ok = ok && read_date(&f, DELETE_DATE, &blob->deleted, &blob->is_deleted, err);
    ok = ok && check_type(&f, MIME_TYPE, JSON_STRING, err);
    ok = ok && check_type(&f, CREATOR, JSON_STRING, err);
    ok = ok && check_type(&f, DELETER, JSON_STRING, err);
    return ok && check_type(&f, DELETE_NOTE, JSON_STRING, err);
}

/* Both structs start with their id. */
static int compare_ids(const void *a, const void *b)
{
    return ORDER(*(const uint64_t *)a, *(const uint64_t *)b);
}

static bool read_item(struct bag_item *item, struct error *err)
{
    struct json_fields f;
    struct json object;

    if (!json_parse_first(buf_slice(&item->text), &item->source, err) ||
        !read_fields(item->source, ITEM_KEYS, COUNT_OF(ITEM_KEYS), &f, err) ||
        !json_fields_text(&f, ITEM_ID, &item->id, err) ||
        !json_fields_u64(&f, ITEM_BYTES, &item->size, err) ||
        !check_type(&f, VERSIONS, JSON_ARRAY, err) || !check_type(&f, BLOBS, JSON_ARRAY, err))
        return false;
    for (struct json_iter iter = json_iterate(f.values[VERSIONS]);
         json_next(&iter, NULL, &object);) {
        struct bag_version *version = array_push(&item->versions, err);

        if (!version || !read_version(object, version, err))
            return error_wrap(err, "entry %zu of Versions", item->versions.len);
        if (version->id == 0)
            return error_set(err, &FAULT_CORRUPT, "a version has no VersionID");
    }
    for (struct json_iter iter = json_iterate(f.values[BLOBS]); json_next(&iter, NULL, &object);) {
        struct bag_blob *blob = array_push(&item->blobs, err);

        if (!blob || !read_blob(object, blob, err))
            return error_wrap(err, "entry %zu of Blobs", item->blobs.len);
        if (blob->id == 0)
            return error_set(err, &FAULT_CORRUPT, "a blob has no BlobID");
    }
    array_sort(&item->versions, compare_ids);
    array_sort(&item->blobs, compare_ids);
    return true;
}

bool bag_item_parse(struct bag_item *item, struct error *err)
{
    if (read_item(item, err))
        return true;
    if (err->fault == &FAULT_CORRUPT || err->fault == &FAULT_TRUNCATED)
        err->fault = &FAULT_BAG_ITEM_INFO;
    return false;
}

/* Copies the members of `object` but those in the set `replaced`. */
static void put_others(struct json_writer *w, struct json object, const struct slice *keys,
                       size_t count, uint32_t replaced)
{
    struct json key;
    struct json value;

    for (struct json_iter iter = json_iterate(object); json_next(&iter, &key, &value);) {
        size_t i = find_key(key, keys, count);

        if (i == count || !(replaced >> i & 1))
            json_put_member(w, key, value);
    }
}

static void write_blob(struct json_writer *w, const struct bag_blob *blob,
                       const struct bag_change *change)
{
    const uint32_t place = 1U << BLOB_ID | 1U << BUNDLE | 1U << BYTES;
    const uint32_t deletion =
        1U << MIME_TYPE | 1U << DELETE_DATE | 1U << DELETER | 1U << DELETE_NOTE;
    const struct slice *keys = BLOB_KEYS;
    bool is_new = blob->source.type == JSON_ABSENT;

    json_open(w, NULL, '{');
    json_put_u64(w, keys[BLOB_ID].data, blob->id);
    json_put_u64(w, keys[BUNDLE].data, blob->bundle);
    json_put_u64(w, keys[BYTES].data, blob->size);
    put_others(w, blob->source, keys, COUNT_OF(BLOB_KEYS),
               blob->is_deleted ? place | deletion : place);
    if (is_new) {
        json_put_digest(w, keys[MD5].data, &blob->md5);
        json_put_digest(w, keys[SHA256].data, &blob->sha256);
        json_put_str(w, keys[DATE].data, instant_format(blob->saved, 9).text);
        json_put_str(w, keys[CREATOR].data, change->creator);
    }
    if (is_new || blob->is_deleted) {
        json_put_str(w, keys[MIME_TYPE].data, "");
        json_put_str(w, keys[DELETE_DATE].data,
                     is_new ? NEVER : instant_format(blob->deleted, 9).text);
        json_put_str(w, keys[DELETER].data, is_new ? "" : change->creator);
        json_put_str(w, keys[DELETE_NOTE].data, is_new ? "" : change->note);
    }
    json_close(w, '}');
}

static bool write_version(struct json_writer *w, uint64_t id, const struct bag_change *change,
                          struct error *err)
{
    const struct slice *keys = VERSION_KEYS;
    size_t *order = map_sorted(change->slots, err);

    json_open(w, NULL, '{');
    json_put_u64(w, keys[VERSION_ID].data, id);
    json_put_str(w, keys[VERSION_DATE].data, instant_format(instant_now(), 9).text);
    json_put_str(w, keys[VERSION_CREATOR].data, change->creator);
    json_put_str(w, keys[NOTE].data, change->note);
    json_open(w, keys[SLOTS].data, '{');
    for (size_t i = 0; order && i < map_count(change->slots); i++) {
        json_put_key(w, map_key(change->slots, order[i]));
        json_put_u64(w, NULL, map_value(change->slots, order[i]));
    }
    json_close(w, '}');
    json_close(w, '}');
    free(order);
    return order != NULL;
}

bool bag_item_write(const struct bag_item *item, const struct bag_change *change, struct buf *out,
                    struct error *err)
{
    struct json_writer w = { .out = out };
    uint64_t size = 0;

    for (size_t i = 0; i < item->blobs.len; i++)
        size += item->blobs.items[i].size;
    json_open(&w, NULL, '{');
    json_put_text(&w, ITEM_KEYS[ITEM_ID].data, buf_slice(&item->id));
    json_put_u64(&w, ITEM_KEYS[ITEM_BYTES].data, size);
    json_put_u64(&w, ITEM_KEYS[MAX_BUNDLE].data, change->bundle);

    json_open(&w, ITEM_KEYS[VERSIONS].data, '[');
    for (size_t i = 0; i < item->versions.len; i++)
        json_put_raw(&w, NULL, item->versions.items[i].source.text);
    if (change->slots && !write_version(&w, bag_item_next_version(item), change, err))
        return false;
    json_close(&w, ']');

    json_open(&w, ITEM_KEYS[BLOBS].data, '[');
    for (size_t i = 0; i < item->blobs.len; i++) {
        const struct bag_blob *blob = &item->blobs.items[i];

        if (blob->source.type == JSON_ABSENT || blob->changed)
            write_blob(&w, blob, change);
        else
            json_put_raw(&w, NULL, blob->source.text);
    }
    json_close(&w, ']');
    put_others(&w, item->source, ITEM_KEYS, COUNT_OF(ITEM_KEYS), UINT32_MAX);
    json_end_line(&w);
    return buf_check(out, err);
}
