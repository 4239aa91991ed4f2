#include "archivist/basal/ops.h"

#include <inttypes.h>
#include <stdlib.h>

#include "archivist/basal/load.h"
#include "archivist/core/stream/lines.h"
#include "archivist/core/stream/text.h"
#include "verify_steps.h"

/* False if the operation is of another kind. A key that is deleted gets the value null. */
static bool setting_of(struct cbor op, struct basal_setting *out)
{
    struct cbor kind = cbor_get(op, "op");
    struct cbor key = cbor_get(op, "key");
    bool deletes = cbor_is_text(kind, "DEL");

    out->key = key.content;
    out->value = deletes ? (struct cbor){ .type = CBOR_NULL } : cbor_get(op, "value");
    return key.type == CBOR_TEXT && (deletes || cbor_is_text(kind, "PUT")) &&
           out->value.type != CBOR_ABSENT;
}

static bool begin_op(struct buf *out, struct slice kind, const char *key, uint64_t members,
                     struct error *err)
{
    cbor_put(out, CBOR_MAP, members);
    cbor_put_text(out, SLICE("op"));
    cbor_put_text(out, kind);
    cbor_put_text(out, SLICE("key"));
    cbor_put_text(out, slice_str(key));
    return utf8_is_valid(slice_str(key)) || error_set(err, &FAULT_USAGE, "a key is not UTF-8");
}

/* Input that is wrong says nothing about the log, so it must not pass for damage. */
static bool as_usage(struct error *err)
{
    if (error_is_damage(err))
        err->fault = &FAULT_USAGE;
    return false;
}

bool basal_op_put(struct buf *out, const char *key, const char *json, struct error *err)
{
    struct cbor_encoder encoder = { 0 };
    struct json value;

    if (!begin_op(out, SLICE("PUT"), key, 3, err))
        return false;
    cbor_put_text(out, SLICE("value"));
    if (!json_parse(slice_str(json), &value, err)) {
        error_wrap(err, "the value of %s", key);
        error_hint(err, "the value is JSON, so text needs its own quotes: '\"text\"'.");
        return as_usage(err);
    }

    bool ok = cbor_encode(&encoder, value, out, err) || as_usage(err);
    cbor_encoder_free(&encoder);
    return ok;
}

bool basal_op_delete(struct buf *out, const char *key, struct error *err)
{
    return begin_op(out, SLICE("DEL"), key, 2, err);
}

struct ops_reader {
    struct cbor_encoder encoder;
    struct buf *out;
    uint64_t lists, others;
};

static bool read_list(struct ops_reader *r, struct json value, struct error *err)
{
    size_t start = r->out->len;
    struct cbor ops;
    struct basal_setting setting;

    if (value.type != JSON_ARRAY)
        cbor_put(r->out, CBOR_LIST, 1);
    if (!cbor_encode(&r->encoder, value, r->out, err) ||
        !cbor_parse(slice_from(buf_slice(r->out), start), &ops, err))
        return false;
    if (!cbor_is_list_of(ops, CBOR_MAP))
        return error_set(err, &FAULT_USAGE, "an operation must be an object");
    for (struct cbor op; cbor_next(&ops, &op);)
        r->others += !setting_of(op, &setting);
    r->lists++;
    return true;
}

static bool read_lines(struct ops_reader *r, struct slice text, struct error *err)
{
    struct memory_reader in = memory_reader(text, NULL);
    struct lines lines = { 0 };
    struct slice line;
    struct json value;
    bool ok;

    lines_start(&lines, &in.reader, LINES_ANY, BASAL_OPS_MAX);
    while ((ok = lines_next(&lines, &line, err)) && line.data) {
        if (slice_trim(line).len == 0)
            continue;
        if (!json_parse(line, &value, err) || !read_list(r, value, err)) {
            ok = error_wrap(err, "line %" PRIu64, lines.number);
            break;
        }
    }
    lines_free(&lines);
    return ok;
}

/* A first line that is not a whole value starts one that spans lines. */
static bool is_one_value(struct slice text)
{
    struct json first;
    struct error ignored;

    return !json_parse_first(text, &first, &ignored) ||
           memchr(first.text.data, '\n', first.text.len) ||
           memchr(first.text.data, '\r', first.text.len);
}

bool basal_ops_read(struct reader *in, const char *path, struct reporter *reporter, struct buf *out,
                    uint64_t *count, struct error *err)
{
    struct ops_reader r = { .out = out };
    struct buf text = { 0 };
    struct json value;
    bool ok = text_slurp(in, BASAL_OPS_MAX, &text, err);

    if (ok && slice_trim(buf_slice(&text)).len == 0)
        ok = error_set(err, &FAULT_USAGE, "there are no operations");
    else if (ok && is_one_value(buf_slice(&text)))
        ok = json_parse(buf_slice(&text), &value, err) && read_list(&r, value, err);
    else if (ok)
        ok = read_lines(&r, buf_slice(&text), err);
    if (ok && r.others > 0)
        report_warning(
            reporter, &FAULT_BASAL_IGNORED, path,
            "operations that are neither a PUT nor a DEL do not change the state: %" PRIu64 " here",
            r.others);
    *count = r.lists;
    cbor_encoder_free(&r.encoder);
    buf_free(&text);
    return ok || as_usage(err) || error_at(err, path);
}

struct kept_setting {
    struct basal_setting setting;
    char *memory;   /* of its key and value */
    uint32_t entry; /* its number in the log's order, from 1 */
};

struct state {
    const struct basal_settings_job *job;
    uint32_t entry; /* the number of the one at hand */
    uint32_t seen;  /* it surely descends from all up to this number */
    struct map positions;
    ARRAY(struct kept_setting) settings;
    struct basal_loader loader;
};

/* To welo, "a" and "/a/" are one key. */
static struct slice bare_key(struct slice key)
{
    slice_skip(&key, SLICE("/"));
    while (slice_ends(key, SLICE("/")))
        key.len--;
    return key;
}

static bool keep(struct kept_setting *kept, struct basal_setting setting, struct error *err)
{
    struct slice *value = &setting.value.content;
    char *memory = mem_alloc(setting.key.len + value->len, 1, err);

    if (!memory)
        return false;
    setting.key.data = memcpy(memory, setting.key.data, setting.key.len);
    if (value->len > 0)
        value->data = memcpy(memory + setting.key.len, value->data, value->len);
    free(kept->memory);
    kept->setting = setting;
    kept->memory = memory;
    return true;
}

static bool apply(struct state *state, struct cbor op, struct slice writer, struct error *err)
{
    struct basal_setting setting = { .writer = writer };
    bool added;

    if (!setting_of(op, &setting))
        return true;

    uint64_t *position = map_insert(&state->positions, bare_key(setting.key), &added, err);
    if (!position || (added && !array_push(&state->settings, err)))
        return false;
    if (added)
        *position = state->settings.len - 1;

    struct kept_setting *kept = &state->settings.items[*position];
    bool may_be_unseen = kept->entry > state->seen && kept->entry != state->entry;
    if (may_be_unseen && state->job->stands &&
        state->job->stands(kept->setting.value, setting.value))
        return true;
    kept->entry = state->entry;
    return keep(kept, setting, err);
}

static bool apply_entry(struct state *state, const struct basal_log *log, size_t position,
                        struct error *err)
{
    struct basal_entry entry;

    if (!basal_load_entry(&state->loader, log, position, &entry, err))
        return false;

    struct slice writer = basal_log_find(log, entry.auth)->identity->id;
    if (entry.dialect == BASAL_WELO)
        return apply(state, entry.content, writer, err);
    for (struct cbor op; cbor_next(&entry.content, &op);) {
        if (!apply(state, op, writer, err))
            return false;
    }
    return true;
}

static bool apply_entries(struct state *state, const struct basal_log *log, struct error *err)
{
    uint32_t *seen = basal_count_seen(log, err);
    bool ok = seen != NULL;

    for (uint32_t i = 0; ok && i < log->order.len; i++) {
        state->entry = i + 1;
        state->seen = seen[log->order.items[i]];
        ok = apply_entry(state, log, log->order.items[i], err);
    }
    free(seen);
    return ok;
}

static int compare_settings(const void *a, const void *b)
{
    return slice_compare(((const struct kept_setting *)a)->setting.key,
                         ((const struct kept_setting *)b)->setting.key);
}

bool basal_each_setting(const struct basal_log *log, const struct basal_settings_job *job,
                        struct error *err)
{
    struct state state = { .job = job };
    bool ok = log->manifest.is_key_value ||
              error_set(err, &FAULT_UNSUPPORTED, "this log is not a key-value store");

    ok = ok && apply_entries(&state, log, err);
    array_sort(&state.settings, compare_settings);
    for (size_t i = 0; ok && i < state.settings.len; i++) {
        const struct basal_setting *setting = &state.settings.items[i].setting;

        if (setting->value.type != CBOR_NULL)
            ok = job->visit(job->context, setting, err);
    }
    for (size_t i = 0; i < state.settings.len; i++)
        free(state.settings.items[i].memory);
    basal_loader_free(&state.loader);
    map_free(&state.positions);
    free(state.settings.items);
    return ok;
}

/* Nothing is written before the first setting, so that a failure leaves no half of an object. */
static bool put_setting(void *context, const struct basal_setting *setting, struct error *err)
{
    struct json_writer *w = context;

    (void)err;
    if (w->depth == 0)
        json_open(w, NULL, '{');
    json_put_key(w, setting->key);
    dag_json_put(w, NULL, setting->value);
    return true;
}

bool basal_state(const struct basal_log *log, struct json_writer *w, struct error *err)
{
    if (!basal_each_setting(log, &(struct basal_settings_job){ w, .visit = put_setting }, err))
        return false;
    if (w->depth == 0)
        json_open(w, NULL, '{');
    json_end_line(w);
    return true;
}
