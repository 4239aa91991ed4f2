/* The index is read as any tool writes it, and written as every tool reads it. */
#include "archivist/plc/format/index.h"

#include <inttypes.h>
#include <stdlib.h>

#include "../hints.h"
#include "archivist/core/fs/staged.h"
#include "archivist/core/json/fields.h"
#include "archivist/core/net/url.h"
#include "archivist/core/stream/text.h"

enum {
    VERSION,
    ORIGIN,
    LAST_BUNDLE,
    UPDATED_AT,
    TOTAL_SIZE,
    TOTAL_UNCOMPRESSED_SIZE,
    SEQUENCED,
    BUNDLES,
};

static const struct slice INDEX_KEYS[] = {
    [VERSION] = SLICE_INIT("version"),
    [ORIGIN] = SLICE_INIT("origin"),
    [LAST_BUNDLE] = SLICE_INIT("last_bundle"),
    [UPDATED_AT] = SLICE_INIT("updated_at"),
    [TOTAL_SIZE] = SLICE_INIT("total_size_bytes"),
    [TOTAL_UNCOMPRESSED_SIZE] = SLICE_INIT("total_uncompressed_size_bytes"),
    [SEQUENCED] = SLICE_INIT("sequenced"),
    [BUNDLES] = SLICE_INIT("bundles"),
};

enum {
    NUMBER,
    START_TIME,
    END_TIME,
    OPERATION_COUNT,
    DID_COUNT,
    HASH,
    CONTENT_HASH,
    PARENT,
    COMPRESSED_HASH,
    COMPRESSED_SIZE,
    UNCOMPRESSED_SIZE,
    CURSOR,
    CREATED_AT,
};

static const struct slice ENTRY_KEYS[] = {
    [NUMBER] = SLICE_INIT("bundle_number"),
    [START_TIME] = SLICE_INIT("start_time"),
    [END_TIME] = SLICE_INIT("end_time"),
    [OPERATION_COUNT] = SLICE_INIT("operation_count"),
    [DID_COUNT] = SLICE_INIT("did_count"),
    [HASH] = SLICE_INIT("hash"),
    [CONTENT_HASH] = SLICE_INIT("content_hash"),
    [PARENT] = SLICE_INIT("parent"),
    [COMPRESSED_HASH] = SLICE_INIT("compressed_hash"),
    [COMPRESSED_SIZE] = SLICE_INIT("compressed_size"),
    [UNCOMPRESSED_SIZE] = SLICE_INIT("uncompressed_size"),
    [CURSOR] = SLICE_INIT("cursor"),
    [CREATED_AT] = SLICE_INIT("created_at"),
};

struct plc_time plc_time_of(struct instant at, struct slice spelling)
{
    struct plc_time time = { .at = at };

    memcpy(time.spelling.text, spelling.data, spelling.len);
    return time;
}

struct plc_time plc_time_now(void)
{
    struct instant now = instant_now();

    return (struct plc_time){ now, instant_format(now, 3) };
}

struct digest plc_index_head(const struct plc_index *index)
{
    const struct plc_entry *last = plc_index_last(index);

    return last ? last->hash : (struct digest){ 0 };
}

struct plc_sizes plc_index_sizes(const struct plc_index *index)
{
    struct plc_sizes sum = { 0, 0 };

    for (size_t i = 0; i < index->entries.len; i++) {
        sum.file += index->entries.items[i].facts.file_size;
        sum.content += index->entries.items[i].facts.content_size;
    }
    return sum;
}

static bool read_time(const struct json_fields *fields, size_t field, struct plc_time *out,
                      struct error *err)
{
    struct instant_text room;
    struct slice spelling;
    struct instant at;

    if (!json_view(fields->values[field], room.text, sizeof room.text, &spelling) ||
        !instant_parse(spelling, &at))
        return json_fields_reject(fields, field, "an RFC 3339 time", err);
    *out = plc_time_of(at, spelling);
    return true;
}

static bool read_hash(const struct json_fields *fields, size_t field, struct digest *out,
                      struct error *err)
{
    if (!json_fields_digest(fields, field, HASH_SHA256, out, err))
        return false;
    return out->len > 0 || field == PARENT || json_fields_reject(fields, field, "a hash", err);
}

static bool read_entry(struct json object, struct plc_entry *entry, struct error *err)
{
    /* The Go tool omits the first parent. The cursor is a hint, and it gets that wrong. */
    const uint32_t required = ~(1U << PARENT | 1U << CURSOR);
    struct plc_facts *facts = &entry->facts;
    struct json_fields f;

    entry->source = object;
    return json_fields_parse(&f, object.text, ENTRY_KEYS, COUNT_OF(ENTRY_KEYS), err) &&
           json_fields_require(&f, required, err) &&
           json_fields_u64(&f, NUMBER, &entry->number, err) &&
           read_time(&f, START_TIME, &facts->start, err) &&
           read_time(&f, END_TIME, &facts->end, err) &&
           json_fields_u64(&f, OPERATION_COUNT, &facts->op_count, err) &&
           json_fields_u64(&f, DID_COUNT, &facts->did_count, err) &&
           read_hash(&f, HASH, &entry->hash, err) &&
           read_hash(&f, CONTENT_HASH, &facts->content_hash, err) &&
           read_hash(&f, PARENT, &entry->parent, err) &&
           read_hash(&f, COMPRESSED_HASH, &facts->file_hash, err) &&
           json_fields_u64(&f, COMPRESSED_SIZE, &facts->file_size, err) &&
           json_fields_u64(&f, UNCOMPRESSED_SIZE, &facts->content_size, err) &&
           read_time(&f, CREATED_AT, &entry->created, err);
}

static bool read_entries(struct plc_index *index, struct json list, struct error *err)
{
    struct json object;

    for (struct json_iter iter = json_iterate(list); json_next(&iter, NULL, &object);) {
        uint64_t number = index->entries.len + 1;
        struct plc_entry entry = { 0 };

        if (!read_entry(object, &entry, err))
            return error_wrap(err, "bundle %" PRIu64, number);
        if (entry.number != number) {
            error_set(err, &FAULT_CORRUPT, "the bundles are not numbered in order from 1");
            return error_numbers(err, number, entry.number);
        }

        struct plc_entry *slot = array_push(&index->entries, err);
        if (!slot)
            return false;
        *slot = entry;
    }
    return true;
}

static bool read_origin(struct plc_index *index, const struct json_fields *f, struct error *err)
{
    if (!json_fields_text(f, ORIGIN, &index->origin, err))
        return false;
    if (!url_has_credentials(buf_slice(&index->origin)))
        return true;
    buf_add(&index->private_origin, buf_slice(&index->origin));
    buf_resize(&index->origin, url_drop_credentials(index->origin.data));
    return buf_check(&index->private_origin, err);
}

static bool read_index(struct plc_index *index, struct error *err)
{
    const uint32_t required = 1U << LAST_BUNDLE | 1U << UPDATED_AT | 1U << TOTAL_SIZE;
    struct slice text = slice_trim(buf_slice(&index->text));
    struct json_fields f;

    if (text_is_html(text))
        return error_set(err, &FAULT_HTML_PAGE, "this is an HTML page, not an index");
    if (text.len == 0)
        return error_set(err, &FAULT_TRUNCATED, "truncated: the file is empty");
    if (!json_fields_parse(&f, buf_slice(&index->text), INDEX_KEYS, COUNT_OF(INDEX_KEYS), err))
        return false;
    index->source = (struct json){ .text = text, .type = JSON_OBJECT };
    if (!read_origin(index, &f, err) || !json_fields_require(&f, 1U << VERSION, err))
        return false;
    if (json_match(f.values[VERSION], &SLICE("1.0"), 1) != 0) {
        json_fields_reject(&f, VERSION, "\"1.0\"", err);
        err->fault = &FAULT_UNSUPPORTED;
        return false;
    }

    /* Go writes an empty list as null. */
    if (f.values[BUNDLES].type != JSON_ARRAY && f.values[BUNDLES].type != JSON_NULL)
        return json_fields_reject(&f, BUNDLES, "a list", err);
    index->sequenced = slice_equal(f.values[SEQUENCED].text, SLICE("true"));
    index->has_total_content_size = json_fields_has(&f, TOTAL_UNCOMPRESSED_SIZE);
    return read_entries(index, f.values[BUNDLES], err) && json_fields_require(&f, required, err) &&
           json_fields_u64(&f, LAST_BUNDLE, &index->last_bundle, err) &&
           read_time(&f, UPDATED_AT, &index->updated, err) &&
           json_fields_u64(&f, TOTAL_SIZE, &index->total_file_size, err) &&
           json_fields_u64(&f, TOTAL_UNCOMPRESSED_SIZE, &index->total_content_size, err);
}

static bool read_stream(struct plc_index *index, struct reader *in, struct error *err)
{
    if (text_slurp(in, PLC_INDEX_MAX, &index->text, err) && read_index(index, err))
        return true;
    if (err->fault == &FAULT_CORRUPT)
        err->fault = &FAULT_PLC_INDEX;
    if (err->fault->status == STATUS_CORRUPT)
        error_hint(err, HINT_BAD_INDEX);
    return error_at(err, index->path.text);
}

bool plc_index_load(struct plc_index *index, const struct dir *dir, const char *name,
                    struct error *err)
{
    struct file file;
    struct stat info;

    index->path = dir_path(dir, name);
    bool ok =
        file_open_regular(&file, dir, name, &info, err) && read_stream(index, &file.reader, err);
    file_close(&file);
    return ok;
}

bool plc_index_download(struct plc_index *index, struct http *http, const char *url,
                        struct error *err)
{
    struct http_reply reply = { 0 };
    bool ok =
        http_fetch(http, &(struct http_request){ .url = url, .limit = PLC_INDEX_MAX }, &reply, err);
    struct memory_reader body = memory_reader(buf_slice(&reply.body), NULL);

    index->path = dir_path(&DIR_CURRENT, url);
    ok = ok && read_stream(index, &body.reader, err);
    http_reply_free(&reply);
    return ok;
}

bool plc_index_salvage(struct plc_index *index, uint64_t count, struct error *err)
{
    struct slice rest = buf_slice(&index->text);
    struct slice before;
    struct plc_entry previous = { 0 };

    while (index->entries.len < count) {
        if (!array_push(&index->entries, err))
            return false;
    }
    while (slice_cut(&rest, '}', &before)) {
        const char *open = memrchr(before.data, '{', before.len);
        struct plc_entry entry = { 0 };
        struct error ignored;

        if (!open)
            continue;

        struct json object = { slice_of(open, (size_t)(rest.data - open)), JSON_OBJECT, false };
        if (!read_entry(object, &entry, &ignored))
            continue;
        if (digest_equal(&entry.parent, &previous.hash))
            entry.number = previous.number + 1; /* no hash covers the number itself */
        if (entry.number > 0 && entry.number <= count)
            index->entries.items[entry.number - 1] = entry;
        previous = entry;
    }
    return true;
}

bool plc_index_inherit(struct plc_index *index, const struct plc_index *old, struct error *err)
{
    index->source = old->source;
    index->sequenced = old->sequenced;
    buf_add(&index->origin, buf_slice(&old->origin));
    buf_add(&index->private_origin, buf_slice(&old->private_origin));
    return buf_check(&index->origin, err) && buf_check(&index->private_origin, err);
}

void plc_index_write_entry(const struct plc_index *index, size_t i, struct json_writer *w)
{
    const struct plc_entry *entry = &index->entries.items[i];
    const struct plc_facts *facts = &entry->facts;
    const struct slice *keys = ENTRY_KEYS;

    json_put_u64(w, keys[NUMBER].data, entry->number);
    json_put_str(w, keys[START_TIME].data, facts->start.spelling.text);
    json_put_str(w, keys[END_TIME].data, facts->end.spelling.text);
    json_put_u64(w, keys[OPERATION_COUNT].data, facts->op_count);
    json_put_u64(w, keys[DID_COUNT].data, facts->did_count);
    json_put_digest(w, keys[HASH].data, &entry->hash);
    json_put_digest(w, keys[CONTENT_HASH].data, &facts->content_hash);
    json_put_digest(w, keys[PARENT].data, &entry->parent);
    json_put_digest(w, keys[COMPRESSED_HASH].data, &facts->file_hash);
    json_put_u64(w, keys[COMPRESSED_SIZE].data, facts->file_size);
    json_put_u64(w, keys[UNCOMPRESSED_SIZE].data, facts->content_size);
    /* The Rust tool compares this with the previous end_time as text. */
    json_put_str(w, keys[CURSOR].data, i > 0 ? entry[-1].facts.end.spelling.text : "");
    json_put_str(w, keys[CREATED_AT].data, entry->created.spelling.text);
    json_put_unknown(w, entry->source, keys, COUNT_OF(ENTRY_KEYS));
}

static void write_index(const struct plc_index *index, struct json_writer *w)
{
    const struct slice *keys = INDEX_KEYS;
    const struct buf *origin =
        index->private_origin.len > 0 ? &index->private_origin : &index->origin;
    struct plc_sizes totals = plc_index_sizes(index);

    json_open(w, NULL, '{');
    json_put_str(w, keys[VERSION].data, "1.0");
    json_put_str(w, keys[ORIGIN].data, buf_str(origin));
    json_put_u64(w, keys[LAST_BUNDLE].data, index->entries.len);
    json_put_str(w, keys[UPDATED_AT].data, plc_time_now().spelling.text);
    json_put_u64(w, keys[TOTAL_SIZE].data, totals.file);
    json_put_u64(w, keys[TOTAL_UNCOMPRESSED_SIZE].data, totals.content);
    if (index->sequenced)
        json_put_bool(w, keys[SEQUENCED].data, true);
    json_put_unknown(w, index->source, keys, COUNT_OF(INDEX_KEYS));
    json_open(w, keys[BUNDLES].data, '[');
    for (size_t i = 0; i < index->entries.len; i++) {
        json_open(w, NULL, '{');
        plc_index_write_entry(index, i, w);
        json_close(w, '}');
    }
    json_close(w, ']');
    json_end_line(w);
}

void plc_index_text(const struct plc_index *index, struct buf *out)
{
    write_index(index, &(struct json_writer){ .out = out, .indent = true });
}

bool plc_index_save(const struct plc_index *index, const struct dir *dir, struct error *err)
{
    struct buf text = { 0 };

    plc_index_text(index, &text);

    struct memory_reader contents = memory_reader(buf_slice(&text), NULL);
    bool ok = buf_check(&text, err) &&
              staged_write(dir, PLC_INDEX_NAME, &contents.reader, STAGED_REPLACE, err);
    buf_free(&text);
    return ok;
}

void plc_index_public_text(const struct plc_index *index, struct buf *out)
{
    struct slice rest = buf_slice(&index->text);

    if (index->private_origin.len > 0) {
        struct slice stored = json_get(index->source, INDEX_KEYS[ORIGIN].data).text;
        size_t start = (size_t)(stored.data - rest.data);

        buf_add(out, slice_of(rest.data, start));
        json_put_str(&(struct json_writer){ .out = out }, NULL, buf_str(&index->origin));
        rest = slice_from(rest, start + stored.len);
    }
    buf_add(out, rest);
}

void plc_index_free(struct plc_index *index)
{
    buf_free(&index->origin);
    buf_free(&index->private_origin);
    buf_free(&index->text);
    free(index->entries.items);
    *index = (struct plc_index){ 0 };
}
