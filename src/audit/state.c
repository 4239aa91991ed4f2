#include "state.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>

#include "archivist/core/json/fields.h"
#include "archivist/core/stream/text.h"
#include "record.h"

#define FORMAT_OF_VERSION_1 "bag"

enum {
    STATE_VERSION = 2,
    APPENDED_RUN_MAX = 4096, /* bytes */
};

enum {
    VERSION,
    STORE,
    PASS,
    RUN,
};
static const struct slice KEYS[] = {
    SLICE_INIT("archivist_audit_state"),
    SLICE_INIT("store"),
    SLICE_INIT("pass_began"),
    SLICE_INIT("run"),
};

struct loader {
    struct audit_state *state;
    const struct audit_options *options;
    struct reporter *reporter;
    bool has_header;
    bool moved; /* the results are of another copy of the store */
};

/* A key is a record's path, item and format, each with its NUL. */
static bool add_to_key(struct buf *key, struct json name, const char *otherwise, struct error *err)
{
    size_t start = key->len;

    if (!json_given(name))
        buf_add_str(key, otherwise);
    else if (!json_decode(name, key) || memchr(buf_str(key) + start, '\0', key->len - start))
        return error_set(err, &FAULT_CORRUPT, "%.*s is not a name", SLICE_ARGS(name.text));
    buf_add_char(key, '\0');
    return buf_check(key, err);
}

static bool read_record(struct loader *l, struct slice line, struct error *err)
{
    struct audit_state *state = l->state;
    struct buf *key = &state->line;
    struct audit_record record;
    struct audit_record_names names;
    bool added;

    buf_clear(key);
    if (!audit_record_parse(line, &record, &names, err) ||
        !add_to_key(key, names.path, buf_str(&state->store), err) ||
        !add_to_key(key, names.item, "", err) ||
        !add_to_key(key, names.format, FORMAT_OF_VERSION_1, err))
        return false;
    if (key->data[0] != '/')
        return error_set(err, &FAULT_CORRUPT, "the result has no absolute path");
    if (l->moved)
        record.checked = (struct instant){ 0 };

    uint64_t *position = map_insert(&state->keys, buf_slice(key), &added, err);
    if (!position || (added && !array_push(&state->records, err)))
        return false;
    if (added)
        *position = state->records.len - 1;
    state->records.items[*position] = record;
    return true;
}

/* Having read one copy of a store says nothing of another, so there every item is due. What has
 * been seen of the one still shows what the other lacks. */
static void bind_to_store(struct loader *l)
{
    struct audit_state *state = l->state;
    struct path real = path_absolute(l->options->store);

    l->moved = state->store.len > 0 && strcmp(state->store.data, real.text) != 0;
    if (l->moved)
        report_warning(l->reporter, &FAULT_USAGE, state->path.text,
                       "this was the state of %s, so every item is due; keep a state for each copy",
                       state->store.data);
    buf_clear(&state->store);
    buf_add_str(&state->store, real.text);
}

static bool read_header(struct loader *l, struct slice line, struct error *err)
{
    struct json_fields f;
    uint64_t version = 0;

    if (!json_fields_parse(&f, line, KEYS, COUNT_OF(KEYS), err) ||
        !json_u64(f.values[VERSION], &version))
        return error_set(err, &FAULT_USAGE, "this is not an audit's state, so it is left alone");
    if (version == 0 || version > STATE_VERSION)
        return error_set(err, &FAULT_UNSUPPORTED, "this state was written by a later release");
    if (!json_fields_text(&f, STORE, &l->state->store, err))
        return false;
    if (l->options->store && l->state->store.len > 0)
        bind_to_store(l);
    l->has_header = true;
    l->state->may_append = version == STATE_VERSION && !l->moved;
    return true;
}

static bool read_line(struct loader *l, struct slice line, struct error *err)
{
    struct json_fields f;

    if (!json_fields_parse(&f, line, KEYS, COUNT_OF(KEYS), err))
        return false;
    if (json_fields_has(&f, RUN)) {
        l->state->last_run = f.values[RUN];
        return true;
    }
    if (f.values[PASS].type == JSON_ABSENT)
        return read_record(l, line, err);
    l->state->in_pass = json_fields_has(&f, PASS) && !l->moved;
    return json_fields_instant(&f, PASS, &l->state->pass_began, err);
}

/* Takes a line that ends in LF, CRLF or CR. False if it has no end. */
static bool take_line(struct slice *rest, struct slice *line)
{
    const char *lf = memchr(rest->data, '\n', rest->len);
    size_t len = lf ? (size_t)(lf - rest->data) : rest->len;
    const char *cr = memchr(rest->data, '\r', len);

    slice_take(rest, cr ? (size_t)(cr - rest->data) : len, line);
    slice_skip(rest, SLICE("\r"));
    slice_skip(rest, SLICE("\n"));
    return lf || cr;
}

static bool read_lines(struct loader *l, struct error *err)
{
    struct slice rest = buf_slice(&l->state->text);
    struct slice line = { 0 };

    for (uint64_t number = 1; rest.len > 0; number++) {
        bool finished = take_line(&rest, &line);

        if (slice_trim(line).len == 0)
            continue;
        if (!l->has_header) {
            if (!read_header(l, line, err))
                return false;
        } else if (!read_line(l, line, err) && (finished || !error_is_damage(err))) {
            /* A torn last line, though, is only a result that did not get recorded. */
            return error_wrap(err, "line %" PRIu64, number);
        }
    }
    if (!l->has_header && l->options->store)
        bind_to_store(l);
    return buf_check(&l->state->store, err);
}

/* Only now that no key will move. */
static void name_records(struct audit_state *state)
{
    for (size_t i = 0; i < state->records.len; i++) {
        struct audit_record *record = &state->records.items[i];

        record->path = map_key(&state->keys, i).data;
        record->item = record->path + strlen(record->path) + 1;
        record->format = record->item + strlen(record->item) + 1;
    }
}

/* An item counts as lying in its store. */
static size_t forget_within(struct audit_state *state, const char *path)
{
    size_t count = 0;

    for (size_t i = 0; i < state->records.len; i++) {
        struct audit_record *record = &state->records.items[i];
        struct path whole = path_join(record->path, record->item);

        if (path_is_within(slice_str(whole.text), slice_str(path))) {
            record->forgotten = true;
            count++;
        }
    }
    return count;
}

/* The one record of an item with this id, or NULL. */
static struct audit_record *only_item(struct audit_state *state, const char *id)
{
    struct audit_record *found = NULL;

    for (size_t i = 0; i < state->records.len; i++) {
        if (strcmp(state->records.items[i].item, id) != 0)
            continue;
        if (found)
            return NULL;
        found = &state->records.items[i];
    }
    return found;
}

/* False if the state knows nothing by this name. */
static bool forget_name(struct audit_state *state, const char *store, const char *name)
{
    if (store)
        return forget_within(state, path_join(path_absolute(store).text, name).text) > 0;

    /* Where a symlink has taken an archive's place, it is that place which is missed. */
    struct path typed = path_of(slice_str(name));
    struct path parent = path_absolute(path_parent(name).text);
    if (forget_within(state, path_join(parent.text, path_base(typed.text)).text) > 0)
        return true;
    if (forget_within(state, path_absolute(name).text) > 0)
        return true;

    struct audit_record *item = only_item(state, name);
    if (item)
        item->forgotten = true;
    return item != NULL;
}

static bool forget(const struct loader *l, const char *name, struct error *err)
{
    const struct audit_options *options = l->options;

    l->state->changed = true;
    if (forget_name(l->state, options->store, name))
        return true;
    error_set(err, &FAULT_NOT_FOUND, "the state knows no %s %s",
              options->store ? "item" : "archive at", name);
    if (options->store || options->shard.count == 0)
        return false;

    /* Every shard is given the same options, and only one of them knows the archive. */
    report_finding(l->reporter, SEVERITY_WARNING, options->state, err);
    return true;
}

static bool read_file(struct loader *l, struct error *err)
{
    struct audit_state *state = l->state;
    struct stat info;

    if (!text_slurp(&state->old.reader, SIZE_MAX, &state->text, err) || !read_lines(l, err))
        return false;
    name_records(state);

    /* Not to a torn line, or to a file that an editor has saved in another encoding. */
    state->may_append &= slice_ends(buf_slice(&state->text), SLICE("\n")) &&
                         fstat(state->old.fd, &info) == 0 &&
                         (uint64_t)info.st_size == state->text.len;
    return true;
}

static bool load(struct loader *l, struct error *err)
{
    struct audit_state *state = l->state;
    const struct audit_options *options = l->options;

    state->path = path_resolve(options->state);
    if (!dir_open(&state->dir, path_parent(state->path.text).text, err) ||
        !file_open_locked(&state->old, &state->dir, path_base(state->path.text), O_RDWR | O_CREAT,
                          err) ||
        !read_file(l, err))
        return false;
    if (!options->store)
        buf_clear(&state->store);
    for (size_t i = 0; i < options->forget_count; i++) {
        if (!forget(l, options->forget[i], err))
            return false;
    }
    return true;
}

bool audit_state_open(struct audit_state *state, const struct audit_options *options,
                      struct reporter *reporter, struct error *err)
{
    struct loader l = { .state = state, .options = options, .reporter = reporter };

    return load(&l, err) || error_at(err, options->state);
}

bool audit_state_read(struct audit_state *state, const char *path, struct error *err)
{
    struct loader l = { .state = state, .options = &(struct audit_options){ 0 } };
    bool ok = file_open(&state->old, &DIR_CURRENT, path, O_RDONLY, err) && read_file(&l, err);

    file_close(&state->old);
    return ok || error_at(err, path);
}

struct slice audit_state_key(struct audit_state *state, const char *path, struct slice item,
                             const char *format)
{
    buf_clear(&state->line);
    buf_printf(&state->line, "%s%c%.*s%c%s%c", path, 0, SLICE_ARGS(item), 0, format, 0);
    return buf_slice(&state->line);
}

struct audit_record *audit_state_find(struct audit_state *state, const char *path,
                                      struct slice item, const char *format)
{
    const uint64_t *position = map_find(&state->keys, audit_state_key(state, path, item, format));

    if (!position || state->records.items[*position].forgotten)
        return NULL;
    return &state->records.items[*position];
}

static bool flush(struct audit_state *state, struct error *err)
{
    bool ok = buf_check(&state->line, err) &&
              file_write(&state->journal.file, buf_slice(&state->line), err);

    buf_clear(&state->line);
    return ok;
}

static void add_header(struct audit_state *state)
{
    struct json_writer w = { .out = &state->line };

    json_open(&w, NULL, '{');
    json_put_u64(&w, KEYS[VERSION].data, STATE_VERSION);
    if (state->store.len > 0)
        json_put_text(&w, KEYS[STORE].data, buf_slice(&state->store));
    json_end_line(&w);
}

static void add_pass(struct audit_state *state)
{
    struct json_writer w = { .out = &state->line };

    json_open(&w, NULL, '{');
    json_put_str(&w, KEYS[PASS].data,
                 state->in_pass ? instant_format(state->pass_began, 9).text : NULL);
    json_end_line(&w);
}

static void add_run(struct audit_state *state)
{
    struct json_writer w = { .out = &state->line };

    json_open(&w, NULL, '{');
    json_put_raw(&w, KEYS[RUN].data, buf_slice(&state->run));
    json_end_line(&w);
}

/* Writes the file anew, without what is outdated or forgotten, and keeps it open for appending. */
static bool start_journal(struct audit_state *state, struct error *err)
{
    buf_clear(&state->line);
    if (!state->old.is_open)
        return true;
    if (!staged_create(&state->journal, &state->dir, path_base(state->path.text), err) ||
        !file_lock(&state->journal.file, err))
        return false;
    add_header(state);
    add_pass(state);
    if (state->run.len > 0)
        add_run(state);
    for (size_t i = 0; i < state->records.len; i++) {
        if (!state->records.items[i].forgotten)
            audit_record_write(&state->records.items[i], state->store.len == 0, &state->line);
        if (state->line.len >= STREAM_CHUNK && !flush(state, err))
            return false;
    }
    if (!flush(state, err) || !staged_commit(&state->journal, STAGED_REPLACE, err))
        return false;
    file_close(&state->old);
    state->changed = true;
    return true;
}

static bool sync_journal(struct audit_state *state, struct error *err)
{
    state->synced = monotonic_seconds();
    return file_sync(&state->journal.file, err);
}

bool audit_state_put(struct audit_state *state, const struct audit_record *record,
                     struct error *err)
{
    if (!start_journal(state, err))
        return false;
    audit_record_write(record, state->store.len == 0, &state->line);
    if (!flush(state, err))
        return false;
    /* A power cut costs at most a second's results, which are then simply got again. */
    return monotonic_seconds() < state->synced + 1 || sync_journal(state, err);
}

bool audit_state_commit(struct audit_state *state, bool end_pass, struct error *err)
{
    if (!state->changed || !audit_state_is_open(state))
        return true;
    if (!start_journal(state, err) || !sync_journal(state, err))
        return false;
    if (!end_pass)
        return true;
    state->in_pass = false;
    add_pass(state);
    return flush(state, err) && sync_journal(state, err);
}

bool audit_state_put_run(struct audit_state *state, struct error *err)
{
    struct file *file = state->old.is_open ? &state->old : &state->journal.file;

    if (!buf_check(&state->run, err))
        return false;

    /* A quiet night adds two short lines, where writing the file anew might take seconds. */
    if (state->old.is_open && (!state->may_append || state->run.len > APPENDED_RUN_MAX))
        return start_journal(state, err);
    buf_clear(&state->line);
    add_run(state);
    return buf_check(&state->line, err) && file_write(file, buf_slice(&state->line), err) &&
           file_sync(file, err);
}

void audit_state_close(struct audit_state *state)
{
    free(state->records.items);
    map_free(&state->keys);
    buf_free(&state->text);
    buf_free(&state->store);
    buf_free(&state->line);
    buf_free(&state->run);
    file_close(&state->old);
    staged_discard(&state->journal);
    dir_close(&state->dir);
}
