#include "collect.h"

#include <inttypes.h>

#include "../repo/parallel_scan.h"
#include "archivist/core/stream/text.h"
#include "archivist/core/work/interrupt.h"
#include "archivist/plc/dids/resolve.h"

enum {
    COLLECT_THREADS_MAX = 8,  /* each has bundles of summaries waiting in memory */
    HISTORY_USUAL = 16 << 10, /* bytes of lines: ample, for the average DID */
};

struct collector {
    struct auditor *auditor;
    struct plc_summariser summariser;
    struct buf summaries;
    struct map named, found; /* DIDs */
    uint64_t ordinal;        /* of the next operation for add_op() */
};

static bool gather(const void *context, void *summariser, const struct plc_op *op, uint64_t ordinal,
                   struct buf *out, struct error *err)
{
    const struct collector *c = context;
    bool wanted = map_count(&c->named) > 0 ? map_find(&c->named, op->did) != NULL
                                           : shard_has(c->auditor->options->shard, op->did);

    return !wanted || plc_summarise(summariser, op, ordinal, out, err);
}

static bool add_summaries(struct collector *c, struct slice summaries, struct error *err)
{
    struct slice rest = summaries;

    for (const struct plc_op_summary *summary; (summary = summary_take(&rest));
         c->auditor->collected++) {
        if (map_count(&c->named) > 0 && !map_insert(&c->found, summary_did(summary), NULL, err))
            return false;
    }
    return partitions_add(&c->auditor->partitions, summaries, err);
}

static bool add_op(void *context, const struct plc_op *op, struct error *err)
{
    struct collector *c = context;

    buf_clear(&c->summaries);
    return gather(c, &c->summariser, op, c->ordinal++, &c->summaries, err) &&
           add_summaries(c, buf_slice(&c->summaries), err);
}

static bool take_bundle(void *context, uint64_t number, const char *path, struct plc_scan *scan,
                        struct error *err)
{
    struct auditor *a = ((struct collector *)context)->auditor;

    if (plc_scan_check_content(scan, &a->view.repo.index.entries.items[number - 1].facts, err))
        return add_summaries(context, buf_slice(&scan->gathered), err);
    a->result->has_gaps = true;
    report_error(a->reporter, path, err);
    return true;
}

static bool read_everything(struct collector *c, struct error *err)
{
    struct auditor *a = c->auditor;
    struct plc_repo *repo = &a->view.repo;
    struct plc_tail tail = { 0 };
    uint64_t count;
    const struct plc_parallel_scan scans = {
        .dir = &repo->dir,
        .range = { 1, repo->index.entries.len },
        .jobs = MIN(a->options->jobs, COLLECT_THREADS_MAX),
        .reporter = a->reporter,
        .gather = gather,
        .worker_size = sizeof(struct plc_summariser),
        .free_worker = plc_summariser_free,
        .take = take_bundle,
        .context = c,
    };

    /* The sizes that the index states have not been checked yet. */
    uint64_t size = MIN(plc_index_sizes(&repo->index).content,
                        repo->index.entries.len * (uint64_t)PLC_DOWNLOAD_MAX);
    c->ordinal = plc_ordinal(repo->index.entries.len + 1, 0);
    bool ok =
        partitions_start(&a->partitions, map_count(&c->named) > 0 ? 0 : size + repo->mempool.size,
                         a->options->temp_dir, err) &&
        plc_parallel_scan(&scans, err);
    if (ok && !plc_mempool_walk(&repo->mempool, &tail, add_op, c, &count, err)) {
        ok = error_is_damage(err);
        if (ok)
            report_error(a->reporter, NULL, err);
    }
    plc_tail_free(&tail);
    return ok;
}

static bool collect_did(struct collector *c, struct plc_finder *finder, struct slice did,
                        struct error *err)
{
    struct auditor *a = c->auditor;
    struct plc_op op;

    if (!plc_view_look_up(&a->view, finder, did, err))
        return false;
    for (size_t i = 0; i < finder->history.steps.len; i++) {
        plc_history_op(&finder->history, i, &op);
        c->ordinal = finder->history.steps.items[i].ordinal;
        if (!add_op(c, &op, err))
            return false;
    }
    return true;
}

static bool look_up(struct collector *c, const struct map *dids, struct error *err)
{
    struct auditor *a = c->auditor;
    struct plc_finder finder = { 0 };
    bool ok = partitions_start(&a->partitions, map_count(dids) * (uint64_t)HISTORY_USUAL,
                               a->options->temp_dir, err);

    for (size_t i = 0; ok && i < map_count(dids); i++)
        ok = interrupt_check(err) && collect_did(c, &finder, map_key(dids, i), err);
    plc_finder_free(&finder);
    return ok;
}

static bool look_up_named(struct collector *c, struct error *err)
{
    struct auditor *a = c->auditor;

    return plc_view_index(&a->view, DIDS_READ_ONLY, a->options->jobs, a->reporter, err) &&
           look_up(c, &c->named, err);
}

static bool collect_archive(struct collector *c, struct error *err)
{
    struct auditor *a = c->auditor;
    const struct plc_audit_options *options = a->options;
    struct plc_repo *repo = &a->view.repo;

    for (size_t i = 0; i < options->did_count; i++) {
        if (!plc_check_did(options->dids[i], err) ||
            !map_insert(&c->named, slice_str(options->dids[i]), NULL, err))
            return false;
    }

    bool indexed = options->did_count > 0 && plc_dids_exist(&repo->dir);
    if (!(indexed ? look_up_named : read_everything)(c, err))
        return false;
    for (size_t i = 0; i < map_count(&c->named) && !a->result->has_gaps; i++) {
        struct slice did = map_key(&c->named, i);

        if (map_find(&c->found, did))
            continue;
        error_set(err, &FAULT_NOT_FOUND, "the archive has no operation of %.*s", SLICE_ARGS(did));
        report_error(a->reporter, repo->dir.path.text, err);
    }
    return true;
}

static bool add_entry(struct collector *c, struct json entry, struct error *err)
{
    struct plc_op op;

    if (!plc_op_parse(entry.text, &op, err))
        return error_wrap(err, "position %" PRIu64, c->ordinal);
    return add_op(c, &op, err);
}

/* An array, as the directory gives it, or the entries one after another. */
static bool add_entries(struct collector *c, struct slice text, struct error *err)
{
    struct json value;
    struct json entry;

    if (text_is_html(text))
        return error_set(err, &FAULT_HTML_PAGE, "this is an HTML page, not an audit log");
    c->summariser.reads_claims = true;
    while (json_take(&text, &value)) {
        c->auditor->log_is_export |= value.type != JSON_ARRAY;
        if (value.type != JSON_ARRAY && !add_entry(c, value, err))
            return false;
        for (struct json_iter iter = json_iterate(value);
             value.type == JSON_ARRAY && json_next(&iter, NULL, &entry);) {
            if (!add_entry(c, entry, err))
                return false;
        }
    }
    return slice_trim(text).len == 0 || json_parse(text, &value, err);
}

static bool collect_log(struct collector *c, struct error *err)
{
    const struct plc_audit_options *options = c->auditor->options;
    struct buf text = { 0 };
    bool ok = partitions_start(&c->auditor->partitions, 0, options->temp_dir, err) &&
              text_slurp(options->log, PLC_LOG_MAX, &text, err) &&
              add_entries(c, buf_slice(&text), err);

    buf_free(&text);
    return ok || error_at(err, options->log_name);
}

static void collector_free(struct collector *c)
{
    map_free(&c->named);
    map_free(&c->found);
    plc_summariser_free(&c->summariser);
    buf_free(&c->summaries);
}

bool plc_audit_collect(struct auditor *a, struct error *err)
{
    struct collector c = { .auditor = a };
    bool ok = (a->options->log ? collect_log : collect_archive)(&c, err);

    collector_free(&c);
    return ok;
}

bool plc_audit_collect_dids(struct auditor *a, const struct map *dids, struct error *err)
{
    struct collector c = { .auditor = a };
    bool ok = look_up(&c, dids, err);

    collector_free(&c);
    return ok;
}
