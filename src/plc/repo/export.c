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
    struct plc_range span;  /* of the selected bundles */
    struct plc_range range; /* the part of it that is read */
    struct buf lines;       /* of the mempool, not yet written */
};

static bool is_too_early(const struct plc_export_options *options, struct instant time)
{
    return options->after && instant_compare(time, *options->after) <= 0;
}

static bool is_too_late(const struct plc_export_options *options, struct instant time)
{
    return options->before && instant_compare(time, *options->before) >= 0;
}

bool plc_export_select(const struct plc_export_options *options, const struct plc_op *op,
                       struct buf *lines, struct error *err)
{
    bool is_of_dids = map_count(&options->dids) == 0 || map_find(&options->dids, op->did);

    if (is_of_dids && !is_too_early(options, op->time) && !is_too_late(options, op->time)) {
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

static bool is_unselected(const void *context, uint64_t number)
{
    const struct exporter *e = context;

    return !plc_selection_has(&e->options->bundles, number);
}

static const struct plc_facts *claims_of(const struct exporter *e, uint64_t number)
{
    return &e->repo.index.entries.items[number - 1].facts;
}

/* The bundles to read: from the last that starts before the period, to the first that ends after
 * it. That is by the index's times, which no hash covers, so write_bundle() confirms both ends. */
static struct plc_range narrow_to_period(const struct exporter *e)
{
    struct plc_range range = e->span;

    if (e->repo.sequenced)
        return range;
    for (uint64_t number = e->span.first; number <= e->span.last; number++) {
        if (is_unselected(e, number))
            continue;
        if (is_too_early(e->options, claims_of(e, number)->start.at))
            range.first = number;
        if (is_too_late(e->options, claims_of(e, number)->end.at)) {
            range.last = number;
            break;
        }
    }
    return range;
}

/* Whether this bundle's real times fail to show that those skipped beside it are out of period. */
static bool leaves_doubt(const struct exporter *e, uint64_t number, const struct plc_facts *found)
{
    bool skipped_earlier = number == e->range.first && number > e->span.first;
    bool skipped_later = number == e->range.last && number < e->span.last;

    return (skipped_earlier && !is_too_early(e->options, found->start.at)) ||
           (skipped_later && !is_too_late(e->options, found->end.at));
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

    if (!plc_scan_check_content(scan, claims_of(e, number), err))
        return error_at(err, path);
    if (leaves_doubt(e, number, &scan->facts) &&
        !plc_scan_check_times(scan, claims_of(e, number), err))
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
    return ok && write_lines(e, &e->lines, err) && plc_repo_check_end(&e->repo, err);
}

static bool export_bundles(struct exporter *e, struct reporter *reporter, struct error *err)
{
    if (!plc_selection_span(&e->options->bundles, &e->repo.index, &e->span, err))
        return false;
    e->range = narrow_to_period(e);

    const struct plc_parallel_scan scans = {
        .dir = &e->repo.dir,
        .range = e->range,
        .jobs = MIN(e->options->jobs, EXPORT_THREADS_MAX),
        .reporter = reporter,
        .skip = is_unselected,
        .gather = gather,
        .take = write_bundle,
        .context = e,
    };
    return plc_parallel_scan(&scans, err);
}

bool plc_export(const char *dir, const struct plc_export_options *options, struct writer *out,
                struct reporter *reporter, struct error *err)
{
    struct exporter e = { .options = options, .out = out };
    bool ok =
        plc_repo_open_checked(&e.repo, dir, reporter, err) && export_bundles(&e, reporter, err);

    if (ok && options->mempool)
        ok = export_mempool(&e, err);
    buf_free(&e.lines);
    plc_repo_close(&e.repo);
    return ok;
}
