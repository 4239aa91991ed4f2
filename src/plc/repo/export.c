#include "archivist/plc/repo/export.h"

#include "archivist/plc/repo/repo.h"
#include "parallel_scan.h"

/* Each thread's bundles wait in memory, and no pipe drains more than this many can fill. */
enum {
    EXPORT_THREADS_MAX = 4
};

struct exporter {
    const struct plc_export_options *options;
    struct writer *out;
    struct plc_repo repo;
    struct buf lines; /* of the mempool, not yet written */
};

static bool may_overlap(const struct plc_export_options *options, struct instant start,
                        struct instant end)
{
    if (instant_compare(start, end) > 0)
        return true; /* nonsense in the index is no reason to leave lines out */
    return (!options->after || instant_compare(end, *options->after) > 0) &&
           (!options->before || instant_compare(start, *options->before) < 0);
}

bool plc_export_select(const struct plc_export_options *options, const struct plc_op *op,
                       struct buf *lines, struct error *err)
{
    bool is_of_dids = map_count(&options->dids) == 0 || map_find(&options->dids, op->did);

    if (is_of_dids && may_overlap(options, op->time, op->time)) {
        buf_add(lines, op->line);
        buf_add_char(lines, '\n');
    }
    return buf_check(lines, err);
}

static bool write_lines(const struct exporter *e, struct buf *lines, struct error *err)
{
    bool ok = e->out->write(e->out, buf_slice(lines), err);

    buf_clear(lines);
    return ok;
}

static bool is_unwanted(const void *context, uint64_t number)
{
    const struct exporter *e = context;
    const struct plc_facts *facts = &e->repo.index.entries.items[number - 1].facts;

    return !plc_selection_has(&e->options->bundles, number) ||
           !may_overlap(e->options, facts->start.at, facts->end.at);
}

static bool gather(const void *context, void *worker, const struct plc_op *op, uint64_t ordinal,
                   struct buf *out, struct error *err)
{
    const struct exporter *e = context;

    (void)worker, (void)ordinal;
    return plc_export_select(e->options, op, out, err);
}

static bool write_bundle(void *context, uint64_t number, const char *path, struct plc_scan *scan,
                         struct error *err)
{
    const struct exporter *e = context;

    if (!plc_scan_check_content(scan, &e->repo.index.entries.items[number - 1].facts, err))
        return error_at(err, path);
    return write_lines(e, &scan->gathered, err);
}

static bool write_pending(void *context, const struct plc_op *op, struct error *err)
{
    struct exporter *e = context;

    if (!plc_export_select(e->options, op, &e->lines, err))
        return false;
    return e->lines.len < STREAM_CHUNK || write_lines(e, &e->lines, err);
}

static bool export_mempool(struct exporter *e, struct error *err)
{
    struct plc_tail tail = { 0 };
    uint64_t count;
    bool ok = plc_mempool_walk(&e->repo.mempool, &tail, write_pending, e, &count, err);

    plc_tail_free(&tail);
    return ok && write_lines(e, &e->lines, err);
}

bool plc_export(const char *dir, const struct plc_export_options *options, struct writer *out,
                struct reporter *reporter, struct error *err)
{
    struct exporter e = { .options = options, .out = out };
    struct plc_parallel_scan scans = {
        .dir = &e.repo.dir,
        .jobs = MIN(options->jobs, EXPORT_THREADS_MAX),
        .reporter = reporter,
        .skip = is_unwanted,
        .gather = gather,
        .take = write_bundle,
        .context = &e,
    };
    bool ok = plc_repo_open_checked(&e.repo, dir, reporter, err) &&
              plc_selection_span(&options->bundles, &e.repo.index, &scans.range, err) &&
              plc_parallel_scan(&scans, err);

    if (ok && options->mempool)
        ok = export_mempool(&e, err);
    buf_free(&e.lines);
    plc_repo_close(&e.repo);
    return ok;
}
