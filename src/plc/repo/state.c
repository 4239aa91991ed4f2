#include "state.h"

#include "../hints.h"
#include "archivist/core/fs/staged.h"
#include "archivist/core/json/fields.h"
#include "archivist/core/json/writer.h"

enum {
    STATE_VERSION = 1
};

enum {
    VERSION,
    GENERATION,
    SETTLE,
    SETTLED,
    IMPORTED,
    CAUGHT_UP,
    APPENDING,
    ROLLING_BACK,
    ONCE_HELD,
    COMMIT,
    NEXT,
    CHECK,
};

static const struct slice STATE_KEYS[] = {
    [VERSION] = SLICE_INIT("version"),     [GENERATION] = SLICE_INIT("generation"),
    [SETTLE] = SLICE_INIT("settle"),       [SETTLED] = SLICE_INIT("settled"),
    [IMPORTED] = SLICE_INIT("imported"),   [CAUGHT_UP] = SLICE_INIT("caught_up"),
    [APPENDING] = SLICE_INIT("appending"), [ROLLING_BACK] = SLICE_INIT("rolling_back"),
    [ONCE_HELD] = SLICE_INIT("once_held"), [COMMIT] = SLICE_INIT("commit"),
    [NEXT] = SLICE_INIT("next"),           [CHECK] = SLICE_INIT("check"),
};

enum {
    MEMPOOL,
    SIZE,
    CRC,
    LAST_SEQ,
    RUNS,
};

static const struct slice COMMIT_KEYS[] = {
    [MEMPOOL] = SLICE_INIT("mempool"),   [SIZE] = SLICE_INIT("size"), [CRC] = SLICE_INIT("crc32"),
    [LAST_SEQ] = SLICE_INIT("last_seq"), [RUNS] = SLICE_INIT("runs"),
};

static bool read_run(struct json list, struct plc_run *run)
{
    uint64_t *numbers[] = { &run->seq, &run->ordinal, &run->count };
    struct json_iter iter = json_iterate(list);
    struct json value;

    for (size_t i = 0; i < COUNT_OF(numbers); i++) {
        if (!json_next(&iter, NULL, &value) || !slice_to_u64(value.text, numbers[i]))
            return false;
    }
    return run->count > 0;
}

static bool read_runs(const struct json_fields *f, struct plc_sequence *sequence, struct error *err)
{
    struct json list;

    if (f->values[RUNS].type != JSON_ARRAY)
        return json_fields_reject(f, RUNS, "a list", err);
    for (struct json_iter iter = json_iterate(f->values[RUNS]); json_next(&iter, NULL, &list);) {
        struct plc_run *run = array_push(&sequence->runs, err);

        if (!run)
            return false;
        if (list.type != JSON_ARRAY || !read_run(list, run))
            return json_fields_reject(f, RUNS, "lists of three numbers", err);
        sequence->count += run->count;
    }
    return true;
}

static bool read_commit(struct json object, struct plc_commit *commit, struct error *err)
{
    struct json_fields f;
    uint64_t crc = 0;

    if (!json_given(object))
        return true;

    bool ok = json_fields_parse(&f, object.text, COMMIT_KEYS, COUNT_OF(COMMIT_KEYS), err) &&
              json_fields_require(&f, UINT32_MAX, err) &&
              json_fields_u64(&f, MEMPOOL, &commit->mempool, err) &&
              json_fields_u64(&f, SIZE, &commit->size, err) &&
              json_fields_u64(&f, CRC, &crc, err) &&
              json_fields_u64(&f, LAST_SEQ, &commit->sequence.last, err) &&
              read_runs(&f, &commit->sequence, err);
    commit->crc = (uint32_t)crc;
    return ok;
}

static bool read_millis(const struct json_fields *f, size_t field, int64_t *out, struct error *err)
{
    uint64_t millis = 0;
    bool ok = json_fields_u64(f, field, &millis, err);

    *out = (int64_t)MIN(millis, INT64_MAX);
    return ok;
}

static bool check_text(const struct json_fields *f, struct slice text, struct error *err)
{
    uint64_t check = 0;
    uint64_t version = 0;

    if (!json_fields_require(f, 1U << VERSION | 1U << CHECK, err) ||
        !json_fields_u64(f, CHECK, &check, err) || !json_fields_u64(f, VERSION, &version, err))
        return false;
    text.len = (size_t)(f->values[CHECK].text.data - text.data);
    if (crc32_extend(0, text) != check)
        return error_set(err, &FAULT_CORRUPT, "the file does not match its own checksum");
    return version == STATE_VERSION ||
           error_set(err, &FAULT_UNSUPPORTED, "a later release wrote this file");
}

bool plc_state_parse(struct plc_state *state, struct slice text, struct error *err)
{
    struct json_fields f;

    plc_state_free(state);
    if (!json_fields_parse(&f, text, STATE_KEYS, COUNT_OF(STATE_KEYS), err) ||
        !check_text(&f, text, err))
        return false;
    state->appending = slice_equal(f.values[APPENDING].text, SLICE("true"));
    return json_fields_u64(&f, GENERATION, &state->generation, err) &&
           json_fields_u64(&f, ROLLING_BACK, &state->rolling_back, err) &&
           json_fields_u64(&f, ONCE_HELD, &state->once_held, err) &&
           read_millis(&f, SETTLE, &state->settle, err) &&
           read_millis(&f, SETTLED, &state->settled, err) &&
           read_millis(&f, IMPORTED, &state->imported, err) &&
           read_millis(&f, CAUGHT_UP, &state->caught_up, err) &&
           read_commit(f.values[COMMIT], &state->commit, err) &&
           read_commit(f.values[NEXT], &state->next, err);
}

bool plc_state_load(struct plc_state *state, const struct dir *dir, struct error *err)
{
    struct buf text = { 0 };
    struct file file;
    struct stat info;

    plc_state_free(state);
    if (!file_open_regular(&file, dir, PLC_STATE_NAME, &info, err))
        return err->fault == &FAULT_MISSING;

    bool ok = reader_slurp(&file.reader, PLC_INDEX_MAX, &text, err) &&
              plc_state_parse(state, buf_slice(&text), err);
    file_close(&file);
    buf_free(&text);
    if (ok)
        return true;
    if (err->fault->status == STATUS_CORRUPT)
        error_hint(err, HINT_BAD_STATE);
    return error_at(err, dir_path(dir, PLC_STATE_NAME).text);
}

static void write_commit(struct json_writer *w, const char *key, const struct plc_commit *commit)
{
    const struct slice *keys = COMMIT_KEYS;

    if (commit->mempool == 0)
        return;
    json_open(w, key, '{');
    json_put_u64(w, keys[MEMPOOL].data, commit->mempool);
    json_put_u64(w, keys[SIZE].data, commit->size);
    json_put_u64(w, keys[CRC].data, commit->crc);
    json_put_u64(w, keys[LAST_SEQ].data, commit->sequence.last);
    json_open(w, keys[RUNS].data, '[');
    for (size_t i = 0; i < commit->sequence.runs.len; i++) {
        const struct plc_run *run = &commit->sequence.runs.items[i];

        json_open(w, NULL, '[');
        json_put_u64(w, NULL, run->seq);
        json_put_u64(w, NULL, run->ordinal);
        json_put_u64(w, NULL, run->count);
        json_close(w, ']');
    }
    json_close(w, ']');
    json_close(w, '}');
}

static void write_state(struct json_writer *w, const struct plc_state *state)
{
    const struct slice *keys = STATE_KEYS;

    json_open(w, NULL, '{');
    json_put_u64(w, keys[VERSION].data, STATE_VERSION);
    json_put_u64(w, keys[GENERATION].data, state->generation);
    json_put_i64(w, keys[SETTLE].data, state->settle);
    json_put_i64(w, keys[SETTLED].data, MAX(state->settled, 0));
    json_put_i64(w, keys[IMPORTED].data, MAX(state->imported, 0));
    json_put_i64(w, keys[CAUGHT_UP].data, MAX(state->caught_up, 0));
    json_put_bool(w, keys[APPENDING].data, state->appending);
    json_put_u64(w, keys[ROLLING_BACK].data, state->rolling_back);
    json_put_u64(w, keys[ONCE_HELD].data, state->once_held);
    write_commit(w, keys[COMMIT].data, &state->commit);
    write_commit(w, keys[NEXT].data, &state->next);
    json_put_key(w, keys[CHECK]);
    json_put_u64(w, NULL, crc32_extend(0, buf_slice(w->out)));
    json_end_line(w);
}

void plc_state_text(const struct plc_state *state, struct buf *out)
{
    write_state(&(struct json_writer){ .out = out }, state);
}

bool plc_state_save(struct plc_state *state, const struct dir *dir, struct error *err)
{
    struct buf text = { 0 };

    state->generation++;
    plc_state_text(state, &text);

    struct memory_reader contents = memory_reader(buf_slice(&text), NULL);
    bool ok = buf_check(&text, err) &&
              staged_write(dir, PLC_STATE_NAME, &contents.reader, STAGED_REPLACE, err);
    buf_free(&text);
    return ok;
}

struct plc_sequence *plc_state_begin_next(struct plc_state *state)
{
    plc_sequence_free(&state->next.sequence);
    state->next = (struct plc_commit){ 0 };
    return &state->next.sequence;
}

void plc_state_advance(struct plc_state *state)
{
    plc_sequence_free(&state->commit.sequence);
    state->commit = state->next;
    state->next = (struct plc_commit){ 0 };
}

void plc_state_free(struct plc_state *state)
{
    plc_sequence_free(&state->commit.sequence);
    plc_sequence_free(&state->next.sequence);
    *state = (struct plc_state){ 0 };
}
