#include "archivist/audit/merge.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "archivist/audit/faults.h"
#include "last_run.h"
#include "turn.h"

struct state_file {
    const char *path;
    struct audit_state state;
    struct audit_last_run run;
    bool has_run;
};

/* What the states know of one archive. */
struct result {
    const struct audit_record *record; /* the latest, or NULL */
    struct audit_remark remark;        /* the worst of the last runs', if has_remark */
    bool has_remark;
};

struct merger {
    struct audit *audit;
    const struct audit_merge *options;
    struct state_file *sources;
    size_t count;
    uint64_t unknown; /* states that do not tell which shard they are of */

    struct map real_paths;
    struct map keys; /* as in a state, to positions in `results` */
    ARRAY(struct result) results;
    struct buf text;
};

static void report(struct merger *m, const char *path, struct error *what)
{
    report_error(&m->audit->reporter, path, what);
    audit_end_turn(m->audit, NULL);
}

static bool check_run(const struct merger *m, const struct state_file *source, struct error *err)
{
    const struct audit_last_run *run = &source->run;
    const uint64_t *within = m->options->ran_within;

    if (!source->has_run)
        return error_set(err, &FAULT_SHARD_MISSING,
                         "no audit by this release has run with this state");
    if (within && instant_now().seconds - run->began.seconds > (int64_t)*within)
        return error_set(err, &FAULT_SHARD_MISSING, "this audit has not run since %s",
                         instant_format(run->began, 0).text);
    return run->has_ended ||
           error_set(err, &FAULT_UNFINISHED, "the audit that began at %s on %.*s has not ended",
                     instant_format(run->began, 0).text, SLICE_ARGS(json_spelling(run->host)));
}

static bool read_source(struct state_file *source, struct error *err)
{
    if (!audit_state_read(&source->state, source->path, err)) {
        if (err->os_error == ENOENT)
            error_set(err, &FAULT_SHARD_MISSING, "there is no such state: its audit never ran");
        return false;
    }
    if (!json_given(source->state.last_run))
        return true;
    source->has_run = audit_last_run_parse(source->state.last_run, &source->run, err);
    return source->has_run;
}

/* For the report, which lists them. */
static bool describe_source(struct merger *m, const struct state_file *source, struct error *err)
{
    const struct audit_last_run *run = &source->run;

    buf_clear(&m->text);
    buf_add_str(&m->text, path_absolute(source->path).text);
    if (source->has_run)
        buf_printf(&m->text, ": %.*s on %.*s at %s", SLICE_ARGS(json_spelling(run->job)),
                   SLICE_ARGS(json_spelling(run->host)), instant_format(run->began, 0).text);
    if (source->has_run && run->shard.count > 0)
        buf_printf(&m->text, ", shard %" PRIu64 " of %" PRIu64, run->shard.number,
                   run->shard.count);
    return buf_check(&m->text, err) && audit_cover(m->audit, buf_str(&m->text), false, err);
}

static bool add_source(struct merger *m, const char *path, struct error *err)
{
    struct state_file *source = &m->sources[m->count];
    bool is_new;
    struct error why;

    if (!map_insert(&m->real_paths, slice_str(path_absolute(path).text), &is_new, err))
        return false;
    if (!is_new)
        return true;
    m->count++;
    source->path = path;
    if (!read_source(source, &why)) {
        source->state.records.len = 0;
        report(m, path, &why);
    } else if (!check_run(m, source, &why)) {
        report(m, path, &why);
    }
    m->unknown += !source->has_run;
    return describe_source(m, source, err);
}

static bool is_same_job(const struct state_file *a, const struct state_file *b)
{
    return a->has_run && b->has_run && a->run.shard.count == b->run.shard.count &&
           slice_equal(a->run.job.text, b->run.job.text);
}

/* Several collections may have been divided alike. Each shard must then come equally often. */
static bool check_shards_of(struct merger *m, const struct state_file *first, struct error *err)
{
    const struct shard shard = first->run.shard;
    struct map counts = { 0 };
    uint64_t present = 0;
    uint64_t most = 0;
    uint64_t absent = 1;
    struct error why;

    for (const struct state_file *source = first; source < m->sources + m->count; source++) {
        if (!is_same_job(first, source))
            continue;

        uint64_t *count =
            map_insert(&counts, slice_of(&source->run.shard.number, sizeof absent), NULL, err);
        if (!count) {
            map_free(&counts);
            return false;
        }
        most = MAX(most, *count + 1);
        (*count)++;
        present++;
    }
    for (const uint64_t *count;
         (count = map_find(&counts, slice_of(&absent, sizeof absent))) && *count == most;)
        absent++;
    map_free(&counts);

    uint64_t lacking = most * shard.count - present;
    if (lacking <= m->unknown) { /* those have been reported */
        m->unknown -= lacking;
        return true;
    }
    error_set(&why, &FAULT_SHARD_MISSING, "%.*s: no state is of shard %" PRIu64 " of %" PRIu64,
              SLICE_ARGS(json_spelling(first->run.job)), absent, shard.count);
    if (lacking > 1)
        error_suffix(&why, ", or of %s", human_count(lacking - 1, "other").text);
    error_hint(&why, "run that shard, or name its state.");
    report(m, path_parent(first->path).text, &why);
    return true;
}

static bool check_shards(struct merger *m, struct error *err)
{
    for (const struct state_file *source = m->sources; source < m->sources + m->count; source++) {
        const struct state_file *first = m->sources;

        if (!source->has_run || source->run.shard.count == 0)
            continue;
        while (!is_same_job(first, source))
            first++;
        if (first == source && !check_shards_of(m, source, err))
            return false;
    }
    return true;
}

static struct result *result_for(struct merger *m, struct slice key, struct error *err)
{
    bool is_new;
    uint64_t *position = map_insert(&m->keys, key, &is_new, err);

    if (!position || (is_new && !array_push(&m->results, err)))
        return NULL;
    if (is_new)
        *position = m->results.len - 1;
    return &m->results.items[*position];
}

static void report_recorded(struct merger *m, const char *path, enum status status,
                            struct json fault)
{
    struct error why;

    buf_clear(&m->text);
    json_decode(fault, &m->text);
    error_set(&why, audit_recorded_fault(status), "%s", buf_str(&m->text));
    report_error(&m->audit->reporter, path, &why);
}

static bool add_remark(struct merger *m, const struct state_file *source, struct json value,
                       struct error *err)
{
    struct audit_remark remark;

    if (!audit_remark_parse(value, &remark, err))
        return error_at(err, source->path);
    if (!json_given(remark.path)) {
        report_recorded(m, source->path, remark.status, remark.fault);
        audit_end_turn(m->audit, NULL);
        return true;
    }

    const struct json names[] = { remark.path, remark.item, remark.format };
    buf_clear(&m->text);
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        json_decode(names[i], &m->text);
        buf_add_char(&m->text, '\0');
    }

    struct result *result =
        buf_check(&m->text, err) ? result_for(m, buf_slice(&m->text), err) : NULL;
    if (!result)
        return false;
    if (!result->has_remark ||
        status_worse(remark.status, result->remark.status) != result->remark.status)
        result->remark = remark;
    result->has_remark = true;
    return true;
}

static bool add_results(struct merger *m, const struct state_file *source, struct error *err)
{
    const struct audit_state *state = &source->state;
    struct json_iter remarks =
        json_iterate(source->has_run ? source->run.remarks : (struct json){ 0 });

    for (size_t i = 0; i < state->records.len; i++) {
        const struct audit_record *record = &state->records.items[i];
        struct result *result = result_for(m, map_key(&state->keys, i), err);

        if (!result)
            return false;
        if (!result->record || instant_compare(record->checked, result->record->checked) > 0)
            result->record = record;
    }
    for (struct json remark; json_next(&remarks, NULL, &remark);) {
        if (!add_remark(m, source, remark, err))
            return false;
    }
    return true;
}

static void tell_result(struct merger *m, struct slice key, const struct result *result)
{
    const struct audit_record *record = result->record;
    const struct audit_remark *remark = &result->remark;
    struct path path = path_of(slice_str(key.data));
    const char *item = key.data + strlen(key.data) + 1;
    const struct audit_format format = { .name = item + strlen(item) + 1 };
    enum status recorded = record ? record->status : STATUS_OK;

    if (recorded != STATUS_OK && status_worse(recorded, remark->status) == recorded)
        report_recorded(m, path.text, recorded, record->fault);
    else if (json_given(remark->fault))
        report_recorded(m, path.text, remark->status, remark->fault);
    else
        m->audit->status = remark->status; /* one finding has told of it and of others */
    audit_end_turn(m->audit, &(struct audit_archive){ .format = &format,
                                                      .path = path.text,
                                                      .real_path = key.data,
                                                      .item = item,
                                                      .record = record,
                                                      .due = remark->overdue });
}

static bool merge_all(struct merger *m, struct error *err)
{
    for (size_t i = 0; i < m->options->count; i++) {
        if (!add_source(m, m->options->states[i], err))
            return false;
    }
    if (!check_shards(m, err))
        return false;
    for (size_t i = 0; i < m->count; i++) {
        if (!add_results(m, &m->sources[i], err))
            return false;
    }

    size_t *order = map_sorted(&m->keys, err);
    for (size_t i = 0; order && i < m->results.len; i++)
        tell_result(m, map_key(&m->keys, order[i]), &m->results.items[order[i]]);

    bool ok = order != NULL;
    free(order);
    return ok;
}

bool audit_merge(struct audit *audit, const struct audit_merge *merge, struct audit_totals *totals,
                 struct error *err)
{
    struct merger m = { audit, merge, .sources = mem_alloc(merge->count, sizeof *m.sources, err) };
    bool ok = m.sources && merge_all(&m, err);

    for (size_t i = 0; i < m.count; i++)
        audit_state_close(&m.sources[i].state);
    free(m.sources);
    free(m.results.items);
    map_free(&m.real_paths);
    map_free(&m.keys);
    buf_free(&m.text);
    *totals = audit->totals;
    return ok;
}
