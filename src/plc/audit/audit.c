/* Validates each partition's DIDs on all cores, in the order in which they first appear. */
#include "archivist/plc/audit/audit.h"

#include <inttypes.h>
#include <stdlib.h>

#include "archivist/core/work/pool.h"
#include "collect.h"
#include "rules.h"

enum {
    BATCH_DIDS = 128
};

/* The summaries of one DID form a list. */
struct node {
    const struct plc_op_summary *summary;
    uint32_t next; /* 0 at the end */
    uint32_t last; /* in a DID's first node */
};

struct validation {
    struct auditor *auditor;
    struct buf summaries;
    ARRAY(struct node) nodes;
    struct map dids; /* to their first nodes */
    size_t next;
};

struct invalid_op {
    const struct plc_op_summary *summary;
    enum plc_flaw flaw;
};

struct batch {
    size_t start, end;
    struct plc_audit_result counts;
    ARRAY(struct invalid_op) invalid_ops;
    bool ok;
    struct error failure;
};

static bool group_by_did(struct validation *t, struct error *err)
{
    struct slice rest = buf_slice(&t->summaries);

    t->nodes.len = t->next = 0;
    map_clear(&t->dids);
    for (const struct plc_op_summary *summary; (summary = summary_take(&rest));) {
        uint32_t i = (uint32_t)t->nodes.len;
        bool is_new;
        uint64_t *first = map_insert(&t->dids, summary_did(summary), &is_new, err);

        if (!first || !array_push(&t->nodes, err))
            return false;

        struct node *nodes = t->nodes.items;
        nodes[i] = (struct node){ .summary = summary };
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
    struct validation *t = context;
    struct batch *batch = task;

    (void)err;
    batch->start = t->next;
    batch->end = t->next = MIN(t->next + BATCH_DIDS, map_count(&t->dids));
    return batch->start < batch->end ? POOL_TASK : POOL_END;
}

static bool validate_did(const struct validation *t, size_t i, struct plc_validator *validator,
                         struct batch *batch, struct error *err)
{
    plc_validator_start(validator);
    do {
        struct invalid_op invalid_op = { .summary = t->nodes.items[i].summary };

        batch->counts.operations++;
        if (!plc_validator_next(validator, invalid_op.summary, t->auditor->gaps, &batch->counts,
                                &invalid_op.flaw, err))
            return false;
        if (invalid_op.flaw == FLAW_NONE)
            continue;
        if (!array_push(&batch->invalid_ops, err))
            return false;
        batch->invalid_ops.items[batch->invalid_ops.len - 1] = invalid_op;
    } while ((i = t->nodes.items[i].next) != 0);
    return true;
}

static void work(const void *context, void *task, void *validator)
{
    const struct validation *t = context;
    struct batch *batch = task;

    batch->counts = (struct plc_audit_result){ 0 };
    batch->invalid_ops.len = 0;
    batch->ok = true;
    for (size_t i = batch->start; batch->ok && i < batch->end; i++)
        batch->ok = validate_did(t, map_value(&t->dids, i), validator, batch, &batch->failure);
}

static void report_invalid(struct auditor *a, struct invalid_op invalid_op)
{
    const struct plc_audit_options *options = a->options;
    const struct plc_repo *repo = &a->view.repo;
    const struct plc_op_summary *summary = invalid_op.summary;
    struct plc_invalid invalid = {
        .position = summary->ordinal,
        .did = summary_did(summary),
        .cid = summary_cid(summary),
    };
    struct error why;

    plc_flaw_explain(invalid_op.flaw, &why);
    error_prefix(&why, "%.*s of %.*s", SLICE_ARGS(invalid.cid), SLICE_ARGS(invalid.did));
    if (options->log) {
        invalid.log = options->log_name;
        error_prefix(&why, "position %" PRIu64, invalid.position);
        error_at(&why, options->log_name);
    } else {
        invalid.bundle = plc_bundle_of(summary->ordinal);
        invalid.position = summary->ordinal % PLC_BUNDLE_OPS;
        error_prefix(&why, "bundle %" PRIu64 ", position %" PRIu64, invalid.bundle,
                     invalid.position);
        error_at(&why, invalid.bundle > repo->index.entries.len
                           ? repo->mempool.file.path.text
                           : dir_path(&repo->dir, plc_bundle_name(invalid.bundle).text).text);
    }
    invalid.fault = why.fault;
    report_error(a->reporter, NULL, &why);
    if (options->on_invalid)
        options->on_invalid(options->context, &invalid);
}

static bool consume(void *context, void *task, struct error *err)
{
    struct auditor *a = ((struct validation *)context)->auditor;
    const struct batch *batch = task;
    struct plc_audit_result *result = a->result;

    if (!batch->ok) {
        *err = batch->failure;
        return false;
    }
    for (size_t i = 0; i < batch->invalid_ops.len; i++) {
        const struct plc_op_summary *summary = batch->invalid_ops.items[i].summary;
        bool ignored = summary->ids_match && map_find(a->options->ignored, summary_cid(summary));

        result->ignored += ignored;
        result->invalid += !ignored;
        if (!ignored)
            report_invalid(a, batch->invalid_ops.items[i]);
    }
    result->dids += batch->end - batch->start;
    result->operations += batch->counts.operations;
    result->signatures += batch->counts.signatures;
    result->nullified += batch->counts.nullified;
    result->unfounded += batch->counts.unfounded;
    report_progress(a->reporter, result->operations, a->collected, "operations");
    return true;
}

static void free_batch(void *task)
{
    free(((struct batch *)task)->invalid_ops.items);
}

bool plc_audit(const struct plc_audit_options *options, struct reporter *reporter,
               struct plc_audit_result *result, struct error *err)
{
    struct auditor a = { .options = options, .reporter = reporter, .result = result };
    struct validation t = { .auditor = &a };
    const struct pool_job job = {
        &t,         sizeof(struct batch), sizeof(struct plc_validator), produce, work, consume,
        free_batch, plc_validator_free
    };

    *result = (struct plc_audit_result){ 0 };
    bool ok = plc_audit_collect(&a, err);
    for (size_t i = 0; ok && i < a.partitions.count; i++)
        ok = partitions_take(&a.partitions, i, &t.summaries, err) && group_by_did(&t, err) &&
             pool_run(&job, options->jobs, err);
    if (ok && result->operations == 0 && reporter->errors == 0)
        ok = error_set(err, &FAULT_NOTHING_CHECKED, "there is no operation to audit");
    buf_free(&t.summaries);
    free(t.nodes.items);
    map_free(&t.dids);
    partitions_free(&a.partitions);
    plc_view_close(&a.view);
    return ok;
}
