#include "archivist/zzzync/sequences.h"

#include <errno.h>
#include <fcntl.h>

#include "archivist/core/fs/staged.h"
#include "archivist/core/json/fields.h"
#include "archivist/core/json/writer.h"
#include "archivist/core/stream/text.h"
#include "archivist/zzzync/zzzync.h"

enum {
    FORMAT,
    SEQUENCES,
    REPLICA,
    HEADS,
};
static const struct slice KEYS[] = { SLICE_INIT("archivist_zzzync_state"), SLICE_INIT("sequences"),
                                     SLICE_INIT("replica"), SLICE_INIT("heads") };

static bool parse_published(struct zzzync_replica *published, const struct json_fields *f,
                            struct error *err)
{
    struct json value;
    struct cid head;

    if (!cid_parse(json_spelling(f->values[REPLICA]), &published->root))
        return json_fields_reject(f, REPLICA, "a CID", err);
    if (f->values[HEADS].type != JSON_ARRAY)
        return json_fields_reject(f, HEADS, "a list", err);
    for (struct json_iter iter = json_iterate(f->values[HEADS]); json_next(&iter, NULL, &value);) {
        if (!cid_parse(json_spelling(value), &head))
            return json_fields_reject(f, HEADS, "a list of CIDs", err);
        if (!map_insert(&published->heads, cid_bytes(&head), NULL, err))
            return false;
    }
    return true;
}

static void put_published(struct json_writer *w, const struct zzzync_replica *published)
{
    json_put_str(w, KEYS[REPLICA].data, cid_text(cid_bytes(&published->root)).text);
    json_open(w, KEYS[HEADS].data, '[');
    for (size_t i = 0; i < map_count(&published->heads); i++)
        json_put_str(w, NULL, cid_text(map_key(&published->heads, i)).text);
    json_close(w, ']');
}

static bool parse(struct zzzync_sequences *seen, struct slice text, struct error *err)
{
    struct json_fields f;
    struct json key;
    struct json value;
    uint64_t number = 0;

    if (!json_fields_parse(&f, text, KEYS, COUNT_OF(KEYS), err) ||
        !json_fields_require(&f, 1U << FORMAT | 1U << SEQUENCES, err) ||
        !json_fields_u64(&f, FORMAT, &number, err))
        return false;
    if (number != 1)
        return error_set(err, &FAULT_UNSUPPORTED, "this was written by a later release");
    if (f.values[SEQUENCES].type != JSON_OBJECT)
        return json_fields_reject(&f, SEQUENCES, "an object", err);
    for (struct json_iter iter = json_iterate(f.values[SEQUENCES]);
         json_next(&iter, &key, &value);) {
        struct peer_id name;

        if (!peer_id_parse(json_spelling(key), &name) || !json_u64(value, &number))
            return json_fields_reject(&f, SEQUENCES, "names with their numbers", err);
        if (!zzzync_sequences_raise(seen, &name, number, err))
            return false;
    }
    if (seen->published.root.len > 0 || !json_given(f.values[REPLICA]))
        return true;
    return parse_published(&seen->published, &f, err);
}

static bool merge_file(struct zzzync_sequences *seen, struct error *err)
{
    struct file file;
    struct buf text = { 0 };

    if (!file_open(&file, &DIR_CURRENT, seen->path.data, O_RDONLY, err))
        return err->os_error == ENOENT;

    bool ok = text_slurp(&file.reader, ZZZYNC_REPLY_MAX, &text, err) &&
              parse(seen, buf_slice(&text), err);
    if (!ok && err->fault->status == STATUS_CORRUPT)
        error_hint(
            err,
            "remove this file to forget which records have been seen; the log is not affected.");
    file_close(&file);
    buf_free(&text);
    return ok || error_at(err, seen->path.data);
}

bool zzzync_sequences_load(struct zzzync_sequences *seen, const char *log_path, struct error *err)
{
    buf_printf(&seen->path, "%s.zzzync", log_path);

    bool ok = buf_check(&seen->path, err) && merge_file(seen, err);
    seen->changed = false;
    return ok;
}

const uint64_t *zzzync_sequences_find(const struct zzzync_sequences *seen,
                                      const struct peer_id *name)
{
    return map_find(&seen->highest, slice_str(peer_id_name(name).text));
}

bool zzzync_sequences_raise(struct zzzync_sequences *seen, const struct peer_id *name,
                            uint64_t sequence, struct error *err)
{
    bool added;
    uint64_t *highest = map_insert(&seen->highest, slice_str(peer_id_name(name).text), &added, err);

    if (highest && (added || sequence > *highest)) {
        *highest = sequence;
        seen->changed = true;
    }
    return highest != NULL;
}

bool zzzync_sequences_set_published(struct zzzync_sequences *seen, struct slice root,
                                    const struct map *heads, struct error *err)
{
    if (slice_equal(cid_bytes(&seen->published.root), root))
        return true;
    seen->changed = true;
    seen->published.root = cid_copy(root);
    map_clear(&seen->published.heads);
    for (size_t i = 0; i < map_count(heads); i++) {
        if (!map_insert(&seen->published.heads, map_key(heads, i), NULL, err))
            return false;
    }
    return true;
}

bool zzzync_sequences_save(struct zzzync_sequences *seen, struct error *err)
{
    struct buf text = { 0 };
    struct json_writer w = { .out = &text, .indent = true };

    if (!seen->changed)
        return true;
    if (!merge_file(seen, err))
        return false;
    json_open(&w, NULL, '{');
    json_put_u64(&w, KEYS[FORMAT].data, 1);
    json_open(&w, KEYS[SEQUENCES].data, '{');
    for (size_t i = 0; i < map_count(&seen->highest); i++) {
        json_put_key(&w, map_key(&seen->highest, i));
        json_put_u64(&w, NULL, map_value(&seen->highest, i));
    }
    json_close(&w, '}');
    if (seen->published.root.len > 0)
        put_published(&w, &seen->published);
    json_end_line(&w);

    bool ok = buf_check(&text, err) &&
              staged_save(seen->path.data, buf_slice(&text), STAGED_REPLACE, 0, err);
    seen->changed = !ok;
    buf_free(&text);
    return ok;
}

void zzzync_sequences_free(struct zzzync_sequences *seen)
{
    buf_free(&seen->path);
    map_free(&seen->highest);
    map_free(&seen->published.heads);
}
