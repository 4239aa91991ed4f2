#include "state.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>

#include "archivist/bag/bag.h"
#include "archivist/core/json/fields.h"
#include "archivist/core/json/writer.h"
#include "archivist/core/stream/lines.h"
#include "archivist/core/stream/text.h"

enum {
    STATE_VERSION = 1
};

enum {
    FORMAT,
    PASS,
    ITEM,
    CHECKED,
    STATUS,
    FAULT,
    NEWEST,
    DESCRIPTION,
    LOST,
    STORE,
};
static const struct slice KEYS[] = {
    SLICE_INIT("archivist_audit_state"),
    SLICE_INIT("pass_began"),
    SLICE_INIT("item"),
    SLICE_INIT("checked"),
    SLICE_INIT("status"),
    SLICE_INIT("fault"),
    SLICE_INIT("newest_bundle"),
    SLICE_INIT("item_info_sha256"),
    SLICE_INIT("lost"),
    SLICE_INIT("store"),
};

static bool read_record(struct bag_state *state, const struct json_fields *f, struct error *err)
{
    const uint32_t required = 1U << ITEM | 1U << CHECKED | 1U << STATUS | 1U << NEWEST;
    struct digest description = { 0 };
    uint64_t status = 0;
    bool added;

    if (!json_fields_require(f, required, err) || !json_fields_text(f, ITEM, &state->line, err))
        return false;

    uint64_t *position = map_insert(&state->ids, buf_slice(&state->line), &added, err);
    if (!position || (added && !array_push(&state->records, err)))
        return false;
    if (added)
        *position = state->records.len - 1;

    struct bag_record *record = &state->records.items[*position];
    buf_clear(&record->fault);
    if (!json_fields_instant(f, CHECKED, &record->checked, err) ||
        !json_fields_u64(f, STATUS, &status, err) ||
        !json_fields_text(f, FAULT, &record->fault, err) ||
        !json_fields_u64(f, NEWEST, &record->newest, err) ||
        !json_fields_digest(f, DESCRIPTION, HASH_SHA256, &description, err))
        return false;
    record->status = (enum status)MIN(status, STATUS_MISMATCH);
    record->lost = slice_equal(f->values[LOST].text, SLICE("true"));
    record->description = sha256_pack(&description);
    return true;
}

static bool read_line(struct bag_state *state, struct slice line, bool first, struct error *err)
{
    struct json_fields f;
    uint64_t version = 0;
    bool parsed = json_fields_parse(&f, line, KEYS, COUNT_OF(KEYS), err);

    if (first && !(parsed && json_u64(f.values[FORMAT], &version)))
        return error_set(err, &FAULT_USAGE, "this is not an audit's state, so it is left alone");
    if (first && version != STATE_VERSION)
        return error_set(err, &FAULT_UNSUPPORTED, "this state was written by a later release");
    if (first)
        return json_fields_text(&f, STORE, &state->store, err);
    if (!parsed)
        return false;
    if (f.values[PASS].type == JSON_ABSENT)
        return read_record(state, &f, err);
    state->in_pass = json_fields_has(&f, PASS);
    return json_fields_instant(&f, PASS, &state->pass_began, err);
}

static bool read_lines(struct bag_state *state, struct file *file, struct error *err)
{
    struct text_reader text;
    struct lines lines = { 0 };
    struct slice line;
    bool ok = text_reader_open(&text, &file->reader, err);

    lines_start(&lines, &text.reader, LINES_ANY, BAG_LINE_MAX);
    for (bool first = true; ok && (ok = lines_next(&lines, &line, err)) && line.data;) {
        if (slice_trim(line).len == 0)
            continue;
        ok = read_line(state, line, first, err);
        if (!ok && !first) {
            /* A torn last line is a result that did not get recorded. */
            ok = lines.unfinished && error_is_damage(err);
            if (!ok)
                error_prefix(err, "line %" PRIu64, lines.number);
        }
        first = false;
    }
    lines_free(&lines);
    text_reader_close(&text);
    return ok;
}

static struct json_writer begin_line(struct bag_state *state)
{
    struct json_writer w = { .out = &state->line };

    json_open(&w, NULL, '{');
    return w;
}

static void add_record(struct bag_state *state, struct slice id, const struct bag_record *record)
{
    struct json_writer w = begin_line(state);
    struct digest description = sha256_unpack(&record->description);

    json_put_text(&w, KEYS[ITEM].data, id);
    json_put_str(&w, KEYS[CHECKED].data, instant_format(record->checked, 9).text);
    json_put_u64(&w, KEYS[STATUS].data, record->status);
    if (record->fault.len > 0)
        json_put_text(&w, KEYS[FAULT].data, buf_slice(&record->fault));
    json_put_u64(&w, KEYS[NEWEST].data, record->newest);
    json_put_digest(&w, KEYS[DESCRIPTION].data, &description);
    if (record->lost)
        json_put_bool(&w, KEYS[LOST].data, true);
    json_end_line(&w);
}

static void add_pass(struct bag_state *state)
{
    struct json_writer w = begin_line(state);

    json_put_str(&w, KEYS[PASS].data,
                 state->in_pass ? instant_format(state->pass_began, 9).text : NULL);
    json_end_line(&w);
}

static bool flush(struct bag_state *state, struct error *err)
{
    bool ok = buf_check(&state->line, err) &&
              file_write(&state->journal.file, buf_slice(&state->line), err);

    buf_clear(&state->line);
    return ok;
}

static bool rewrite(struct bag_state *state, const char *name, struct error *err)
{
    if (!staged_create(&state->journal, &state->dir, name, err) ||
        !file_lock(&state->journal.file, err))
        return false;
    buf_clear(&state->line);

    struct json_writer w = begin_line(state);
    json_put_u64(&w, KEYS[FORMAT].data, STATE_VERSION);
    json_put_text(&w, KEYS[STORE].data, buf_slice(&state->store));
    json_end_line(&w);
    add_pass(state);
    for (size_t i = 0; i < state->records.len; i++) {
        if (!state->records.items[i].forgotten)
            add_record(state, map_key(&state->ids, i), &state->records.items[i]);
    }
    return flush(state, err) && staged_commit(&state->journal, STAGED_REPLACE, err);
}

static bool forget_items(struct bag_state *state, const char *const *ids, size_t count,
                         struct error *err)
{
    for (size_t i = 0; i < count; i++) {
        const uint64_t *position = map_find(&state->ids, slice_str(ids[i]));

        if (!position)
            return error_set(err, &FAULT_NOT_FOUND, "the state knows no item %s", ids[i]);
        state->records.items[*position].forgotten = true;
    }
    return true;
}

/* Having read one copy of a store says nothing of another, so there every item is due. */
static bool bind_to_store(struct bag_state *state, const char *store, struct reporter *reporter,
                          struct error *err)
{
    struct path real = path_resolve(store);

    if (state->store.len > 0 && strcmp(state->store.data, real.text) != 0) {
        report_warning(reporter, &FAULT_USAGE, state->path.text,
                       "this was the state of %s, so every item is due; keep a state for each copy",
                       state->store.data);
        state->in_pass = false;
        for (size_t i = 0; i < state->records.len; i++)
            state->records.items[i].checked = (struct instant){ 0 };
    }
    buf_clear(&state->store);
    buf_add_str(&state->store, real.text);
    return buf_check(&state->store, err);
}

bool bag_state_open(struct bag_state *state, const struct bag_audit_options *options,
                    struct reporter *reporter, struct error *err)
{
    struct file old = { 0 };

    state->path = path_resolve(options->state);

    const char *name = path_base(state->path.text);
    bool ok = dir_open(&state->dir, path_parent(state->path.text).text, err);
    ok = ok && file_open_locked(&old, &state->dir, name, O_RDWR | O_CREAT, err);
    ok = ok && read_lines(state, &old, err);
    ok = ok && forget_items(state, options->forget, options->forget_count, err);
    ok = ok && bind_to_store(state, options->path, reporter, err);
    ok = ok && rewrite(state, name, err);
    file_close(&old);
    return ok || error_at(err, options->state);
}

const struct bag_record *bag_state_find(const struct bag_state *state, struct slice id)
{
    const uint64_t *position = map_find(&state->ids, id);

    return position && !state->records.items[*position].forgotten ? &state->records.items[*position]
                                                                  : NULL;
}

bool bag_state_sync(struct bag_state *state, struct error *err)
{
    state->synced = monotonic_seconds();
    return !state->journal.file.is_open || file_sync(&state->journal.file, err);
}

bool bag_state_put(struct bag_state *state, struct slice id, const struct bag_record *record,
                   struct error *err)
{
    if (!state->journal.file.is_open)
        return true;
    add_record(state, id, record);
    if (!flush(state, err))
        return false;
    /* A power cut costs at most a second's results, which are then simply got again. */
    if (monotonic_seconds() < state->synced + 1)
        return true;
    return bag_state_sync(state, err);
}

bool bag_state_set_pass(struct bag_state *state, bool under_way, struct error *err)
{
    if (!state->journal.file.is_open || state->in_pass == under_way)
        return true;
    state->in_pass = under_way;
    state->pass_began = instant_now();
    add_pass(state);
    return flush(state, err);
}

void bag_state_close(struct bag_state *state)
{
    for (size_t i = 0; i < state->records.len; i++)
        buf_free(&state->records.items[i].fault);
    free(state->records.items);
    map_free(&state->ids);
    buf_free(&state->store);
    buf_free(&state->line);
    staged_discard(&state->journal);
    dir_close(&state->dir);
}
