/* Judges each pile's DIDs on all cores, in the order in which they first appear. */
#include "archivist/plc/audit/audit.h"

#include <inttypes.h>
#include <stdlib.h>

#include "archivist/core/work/pool.h"
#include "collect.h"
#include "rules.h"

enum {
    BATCH_DIDS = 128
};

/* The briefs of one DID form a list. */
struct node {
    const struct plc_brief *brief;
    uint32_t next; /* 0 at the end */
    uint32_t last; /* in a DID's first node */
};

struct trial {
    struct auditor *auditor;
    struct buf briefs;
    ARRAY(struct node) nodes;
    struct map dids; /* to their first nodes */
    size_t next;
};

struct verdict {
    const struct plc_brief *brief;
    enum plc_flaw flaw;
};

struct batch {
    size_t start, end;
    struct plc_audit_result counts;
    ARRAY(struct verdict) verdicts;
    bool ok;
    struct error failure;
};

static bool group(struct trial *t, struct error *err)
{
    struct slice rest = buf_slice(&t->briefs);

    t->nodes.len = t->next = 0;
    map_clear(&t->dids);
    for (const struct plc_brief *brief; (brief = brief_take(&rest));) {
        uint32_t i = (uint32_t)t->nodes.len;
        bool is_new;
        uint64_t *first = map_insert(&t->dids, brief_did(brief), &is_new, err);

        if (!first || !array_push(&t->nodes, err))
            return false;

        struct node *nodes = t->nodes.items;
        nodes[i] = (struct node){ .brief = brief };
        if (is_new)
            *first = i;
        else
            nodes[nodes[*first].last].next = i;
        nodes[*first].last = i;
    }
    return true;
}

static enum pool_step produce(void *context, void *task, struct error *err)
{
    struct trial *t = context;
    struct batch *batch = task;

    (void)err;
    batch->start = t->next;
    batch->end = t->next = MIN(t->next + BATCH_DIDS, map_count(&t->dids));
    return batch->start < batch->end ? POOL_TASK : POOL_END;
}

static bool judge_did(const struct trial *t, size_t i, struct plc_judge *judge, struct batch *batch,
                      struct error *err)
{
    plc_judge_start(judge);
    do {
        struct verdict verdict = { .brief = t->nodes.items[i].brief };

        batch->counts.operations++;
        if (!plc_judge_next(judge, verdict.brief, t->auditor->gaps, &batch->counts, &verdict.flaw,
                            err))
            return false;
        if (verdict.flaw == FLAW_NONE)
            continue;
        if (!array_push(&batch->verdicts, err))
            return false;
        batch->verdicts.items[batch->verdicts.len - 1] = verdict;
    } while ((i = t->nodes.items[i].next) != 0);
    return true;
}

static void work(const void *context, void *task, void *judge)
{
    const struct trial *t = context;
    struct batch *batch = task;

    batch->counts = (struct plc_audit_result){ 0 };
    batch->verdicts.len = 0;
    batch->ok = true;
    for (size_t i = batch->start; batch->ok && i < batch->end; i++)
        batch->ok = judge_did(t, map_value(&t->dids, i), judge, batch, &batch->failure);
}

static void announce(struct auditor *a, struct verdict verdict)
{
    const struct plc_audit_options *options = a->options;
    const struct plc_repo *repo = &a->view.repo;
    const struct plc_brief *brief = verdict.brief;
    struct plc_invalid invalid = { 0, brief->ordinal, brief_did(brief), brief_cid(brief), NULL };
    struct error why;

    plc_flaw_explain(verdict.flaw, &why);
    error_prefix(&why, "%.*s of %.*s", SLICE_ARGS(invalid.cid), SLICE_ARGS(invalid.did));
    if (options->log) {
        error_prefix(&why, "position %" PRIu64, invalid.position);
        error_at(&why, options->log_name);
    } else {
        invalid.bundle = plc_bundle_of(brief->ordinal);
        invalid.position = brief->ordinal % PLC_BUNDLE_OPS;
        error_prefix(&why, "bundle %" PRIu64 ", position %" PRIu64, invalid.bundle,
                     invalid.position);
        error_at(&why, invalid.bundle > repo->index.entries.len
                           ? repo->mempool.file.path.text
                           : dir_path(&repo->dir, plc_bundle_name(invalid.bundle).text).text);
    }
    invalid.fault = why.fault;
    report_error(a->reporter, NULL, &why);
    if (options->tell)
        options->tell(options->context, &invalid);
}

static bool consume(void *context, void *task, struct error *err)
{
    struct auditor *a = ((struct trial *)context)->auditor;
    const struct batch *batch = task;
    struct plc_audit_result *result = a->result;

    if (!batch->ok) {
        *err = batch->failure;
        return false;
    }
    for (size_t i = 0; i < batch->verdicts.len; i++) {
        const struct plc_brief *brief = batch->verdicts.items[i].brief;
        bool ignored = brief->is_itself && map_find(a->options->ignored, brief_cid(brief));

        result->ignored += ignored;
        result->invalid += !ignored;
        if (!ignored)
            announce(a, batch->verdicts.items[i]);
    }
    result->dids += batch->end - batch->start;
    result->operations += batch->counts.operations;
    result->signatures += batch->counts.signatures;
    result->nullified += batch->counts.nullified;
    result->unfounded += batch->counts.unfounded;
    report_progress(a->reporter, result->operations, a->dealt, "operations");
    return true;
}

static void free_batch(void *task)
{
    free(((struct batch *)task)->verdicts.items);
}

bool plc_audit(const struct plc_audit_options *options, struct reporter *reporter,
               struct plc_audit_result *result, struct error *err)
{
    struct auditor a = { .options = options, .reporter = reporter, .result = result };
    struct trial t = { .auditor = &a };
    const struct pool_job job = {
        &t,         sizeof(struct batch), sizeof(struct plc_judge), produce, work, consume,
        free_batch, plc_judge_free
    };

    *result = (struct plc_audit_result){ 0 };
    bool ok = plc_audit_collect(&a, err);
    for (size_t i = 0; ok && i < a.piles.count; i++)
        ok = piles_take(&a.piles, i, &t.briefs, err) && group(&t, err) &&
             pool_run(&job, options->jobs, err);
    if (ok && result->operations == 0 && reporter->errors == 0)
        ok = error_set(err, &FAULT_NOTHING_CHECKED, "there is no operation to audit");
    buf_free(&t.briefs);
    free(t.nodes.items);
    map_free(&t.dids);
    piles_free(&a.piles);
    plc_view_close(&a.view);
    return ok;
}
