/* A few new operations are audited by looking up their DIDs. When most of the archive is new, it
 * costs less to read all of it once. */
#include "incremental.h"

#include "../repo/parallel_scan.h"
#include "checkpoint.h"
#include "collect.h"
#include "validate.h"

enum {
    STEP_BUNDLES = 10 /* whose DIDs are held in memory */
};

struct new_dids {
    const struct auditor *auditor;
    struct map *dids;
};

/* A byte of length, less one, and then the DID. */
static bool gather_did(const void *context, void *worker, const struct plc_op *op, uint64_t ordinal,
                       struct buf *out, struct error *err)
{
    const struct new_dids *found = context;

    (void)worker, (void)err;
    if (ordinal >= found->auditor->start) {
        buf_add_char(out, (char)(op->did.len - 1));
        buf_add(out, op->did);
    }
    return true;
}

static bool take_dids(void *context, uint64_t number, const char *path, struct plc_scan *scan,
                      struct error *err)
{
    struct new_dids *found = context;
    const struct plc_entry *entry = &found->auditor->view.repo.index.entries.items[number - 1];
    struct slice rest = buf_slice(&scan->gathered);
    struct slice length;
    struct slice did;

    if (!plc_scan_check_content(scan, &entry->facts, err))
        return error_at(err, path);
    while (slice_take(&rest, 1, &length) && slice_take(&rest, (uint8_t)length.data[0] + 1U, &did)) {
        if (!map_insert(found->dids, did, NULL, err))
            return false;
    }
    return true;
}

static bool add_sealed_dids(const struct auditor *a, struct map *dids, struct error *err)
{
    const struct plc_repo *repo = &a->view.repo;
    const struct plc_parallel_scan scans = {
        .dir = &repo->dir,
        .range = { plc_bundle_of(a->start), MIN(a->end / PLC_BUNDLE_OPS, repo->index.entries.len) },
        .jobs = a->options->jobs,
        .reporter = &(struct reporter){ 0 },
        .gather = gather_did,
        .take = take_dids,
        .context = &(struct new_dids){ a, dids },
    };

    return plc_parallel_scan(&scans, err);
}

static bool add_pending_dids(const struct auditor *a, struct map *dids, struct error *err)
{
    uint64_t sealed = plc_ordinal(a->view.repo.index.entries.len + 1, 0);
    struct buf line = { 0 };
    bool ok = true;

    for (uint64_t ordinal = MAX(a->start, sealed); ok && ordinal < a->end; ordinal++) {
        struct plc_op op;

        buf_clear(&line);
        ok = plc_view_pending(&a->view, (size_t)(ordinal - sealed), &line, err) &&
             plc_op_parse(buf_slice(&line), &op, err) && map_insert(dids, op.did, NULL, err);
    }
    buf_free(&line);
    return ok;
}

/* Those that are still at fault will come back to `faulty`. */
static bool collect_step(struct auditor *a, struct error *err)
{
    struct map dids = { 0 };

    if (a->recalling) {
        dids = *a->faulty;
        *a->faulty = (struct map){ 0 };
    }

    bool ok = add_sealed_dids(a, &dids, err) && add_pending_dids(a, &dids, err) &&
              plc_audit_collect_dids(a, &dids, err);
    map_free(&dids);
    return ok;
}

static bool collect_everything(struct auditor *a, struct error *err)
{
    struct plc_view *view = &a->view;

    map_clear(a->faulty);
    if (view->pending.len > 0)
        plc_mempool_seek(&view->repo.mempool, view->pending.items[0].offset);
    return plc_audit_collect(a, err);
}

static bool audit_step(struct auditor *a, struct plc_checkpoint *checkpoint, struct error *err)
{
    uint64_t count = plc_view_count(&a->view);
    uint64_t step_last = plc_bundle_of(a->start) + STEP_BUNDLES - 1;
    bool is_mostly_new = a->start < count / 2;
    bool is_last = is_mostly_new || step_last >= a->view.repo.index.entries.len;

    a->end = is_last ? count : plc_ordinal(step_last + 1, 0);
    if (!(is_mostly_new ? collect_everything : collect_step)(a, err))
        return false;
    if (!plc_audit_validate(a, err) || !plc_verdict_writer_commit(a->kept, a->end, err))
        return false;

    /* What could not be read has not been audited. */
    return a->result->has_gaps || plc_checkpoint_save(checkpoint, &a->view, a->end, err);
}

/* This comes first, so that a read-only archive is refused before any work is done. */
static bool open_kept(struct auditor *a, struct error *err)
{
    const struct dir *repo = &a->view.repo.dir;
    struct dir cache = { 0 };
    bool ok = plc_cache_open(&cache, repo, err) && plc_verdict_writer_open(a->kept, repo, err);

    dir_close(&cache);
    return ok || error_wrap(err, "the verdicts cannot be kept");
}

static bool find_start(struct auditor *a, struct plc_checkpoint *checkpoint, struct error *err)
{
    const struct dir *repo = &a->view.repo.dir;

    if (!plc_checkpoint_load(checkpoint, repo, err) ||
        !plc_checkpoint_match(checkpoint, &a->view, &a->start, err))
        return false;

    /* Verdicts that have been lost are reached again. */
    plc_verdicts_open(&a->verdicts, repo);
    a->start = MIN(a->start, a->verdicts.count);
    a->result->earlier = a->start;
    return true;
}

static bool audit_steps(struct auditor *a, struct plc_checkpoint *checkpoint, struct error *err)
{
    uint64_t count = plc_view_count(&a->view);

    a->recalling = !a->options->only_new_findings && map_count(a->faulty) > 0;
    while (a->start < count || a->recalling) {
        if (!audit_step(a, checkpoint, err))
            return false;
        a->start = a->end;
        a->recalling = false;

        /* To see those just added. */
        plc_verdicts_close(&a->verdicts);
        plc_verdicts_open(&a->verdicts, &a->view.repo.dir);
    }
    return true;
}

bool plc_audit_incremental(struct auditor *a, struct error *err)
{
    struct plc_checkpoint checkpoint = { 0 };
    struct plc_verdict_writer kept = { 0 };

    a->kept = &kept;
    a->faulty = &checkpoint.faulty;

    bool ok = open_kept(a, err) &&
              plc_view_index(&a->view, 0, a->options->jobs, a->reporter, err) &&
              find_start(a, &checkpoint, err) && audit_steps(a, &checkpoint, err);
    a->kept = NULL;
    a->faulty = NULL;
    plc_verdicts_close(&a->verdicts);
    plc_verdict_writer_close(&kept);
    plc_checkpoint_free(&checkpoint);
    return ok;
}
