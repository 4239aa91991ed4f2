#include "archivist/plc/repo/repo.h"

#include "../dids/view.h"
#include "archivist/core/work/pool.h"

/* Each thread's bundles wait in memory, and no pipe drains more than this many can fill. */
enum {
    EXPORT_THREADS_MAX = 4
};

struct exporter {
    struct plc_repo *repo;
    const struct plc_export_options *options;
    struct writer *out;
    struct reporter *reporter;
    struct plc_range range;
    uint64_t next;
};

/* The lines that the options select from one bundle, or from the mempool. */
struct selection {
    const struct exporter *exporter;
    struct buf lines;
    const struct plc_entry *entry;
    struct plc_scan scan;
};

static bool may_overlap(const struct plc_export_options *options, struct instant start,
                        struct instant end)
{
    if (instant_compare(start, end) > 0)
        return true; /* nonsense in the index is no reason to leave lines out */
    return (!options->after || instant_compare(end, *options->after) > 0) &&
           (!options->before || instant_compare(start, *options->before) < 0);
}

static bool select_op(void *context, const struct plc_op *op, struct error *err)
{
    struct selection *selection = context;
    const struct plc_export_options *options = selection->exporter->options;

    if (may_overlap(options, op->time, op->time) &&
        (!options->did || slice_equal(op->did, slice_str(options->did)))) {
        buf_add(&selection->lines, op->line);
        buf_add_char(&selection->lines, '\n');
    }
    return buf_check(&selection->lines, err);
}

static bool write_selection(struct selection *selection, struct error *err)
{
    struct writer *out = selection->exporter->out;
    bool ok = out->write(out, buf_slice(&selection->lines), err);

    buf_clear(&selection->lines);
    return ok;
}

static enum pool_step next_bundle(void *context, void *task, struct error *err)
{
    struct exporter *exporter = context;
    struct selection *selection = task;

    (void)err;
    selection->exporter = exporter;
    while (exporter->next <= exporter->range.last) {
        selection->entry = &exporter->repo->index.entries.items[exporter->next++ - 1];
        if (may_overlap(exporter->options, selection->entry->facts.start.at,
                        selection->entry->facts.end.at))
            return POOL_TASK;
    }
    return POOL_END;
}

static void read_bundle(const void *context, void *task, void *scanner)
{
    const struct exporter *exporter = context;
    struct selection *selection = task;

    selection->scan.visit = select_op;
    selection->scan.context = selection;
    plc_scan_file(&selection->scan, scanner, &exporter->repo->dir,
                  plc_bundle_name(selection->entry->number).text);
}

static bool write_bundle(void *context, void *task, struct error *err)
{
    const struct exporter *exporter = context;
    struct selection *selection = task;
    uint64_t number = selection->entry->number;

    if (!plc_scan_trust(&selection->scan, &selection->entry->facts, err))
        return error_at(err, dir_path(&exporter->repo->dir, plc_bundle_name(number).text).text);
    report_progress(exporter->reporter, number - exporter->range.first + 1,
                    exporter->range.last - exporter->range.first + 1, "bundles");
    return write_selection(selection, err);
}

static void free_selection(void *task)
{
    struct selection *selection = task;

    buf_free(&selection->lines);
    plc_scan_free(&selection->scan);
}

static bool stream_op(void *context, const struct plc_op *op, struct error *err)
{
    struct selection *selection = context;

    return select_op(selection, op, err) &&
           (selection->lines.len < STREAM_CHUNK || write_selection(selection, err));
}

static bool export_mempool(const struct exporter *exporter, struct error *err)
{
    struct selection selection = { .exporter = exporter };
    uint64_t count;
    bool ok = plc_mempool_walk(&exporter->repo->mempool, &selection.scan.tail, stream_op,
                               &selection, &count, err) &&
              write_selection(&selection, err);

    free_selection(&selection);
    return ok;
}

static bool export_did(struct plc_view *view, const struct exporter *exporter, struct error *err)
{
    const struct plc_export_options *options = exporter->options;
    struct selection selection = { .exporter = exporter };
    struct plc_finder finder = { 0 };
    struct plc_op op;

    if (!options->mempool)
        plc_mempool_close(&view->repo.mempool);

    bool ok = plc_view_index(view, 0, options->jobs, exporter->reporter, err) &&
              plc_view_look_up(view, &finder, slice_str(options->did), err);
    for (size_t i = 0; ok && i < finder.history.steps.len; i++) {
        plc_history_op(&finder.history, i, &op);
        ok = select_op(&selection, &op, err);
    }
    ok = ok && write_selection(&selection, err);
    free_selection(&selection);
    plc_finder_free(&finder);
    return ok;
}

static bool export_all(struct exporter *exporter, struct error *err)
{
    const struct plc_export_options *options = exporter->options;
    const struct pool_job job = {
        .context = exporter,
        .task_size = sizeof(struct selection),
        .worker_size = sizeof(struct plc_scanner),
        .produce = next_bundle,
        .work = read_bundle,
        .consume = write_bundle,
        .free_task = free_selection,
        .free_worker = plc_scanner_free,
    };

    if (!plc_index_resolve(&exporter->repo->index, &exporter->range, err))
        return false;
    exporter->next = exporter->range.first;
    return pool_run(&job, MIN(options->jobs, EXPORT_THREADS_MAX), err) &&
           (!options->mempool || export_mempool(exporter, err));
}

bool plc_export(const char *dir, const struct plc_export_options *options, struct writer *out,
                struct reporter *reporter, struct error *err)
{
    struct plc_view view = { 0 };
    struct exporter exporter = { &view.repo, options, out, reporter, options->bundles, 0 };
    bool by_index = options->did && options->bundles.first == 0 && options->bundles.last == 0;
    bool ok = plc_repo_open(&view.repo, dir, err) && plc_repo_check(&view.repo, reporter, err) &&
              (by_index ? export_did(&view, &exporter, err) : export_all(&exporter, err));

    plc_view_close(&view);
    return ok;
}
