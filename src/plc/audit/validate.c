#include "validate.h"

#include <inttypes.h>
#include <stdlib.h>

#include "archivist/core/work/pool.h"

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
    uint64_t done; /* operations */
};

struct finding {
    const struct plc_op_summary *summary;
    enum plc_flaw flaw;
    enum severity severity;
};

struct batch {
    size_t start, end;
    uint64_t done;
    struct plc_audit_result counts;
    ARRAY(struct finding) findings;
    ARRAY(struct plc_placed_verdict) verdicts;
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

static bool add_finding(struct batch *batch, const struct plc_link *link, enum plc_flaw flaw,
                        enum severity severity, struct error *err)
{
    struct finding *finding = array_push(&batch->findings, err);

    if (finding)
        *finding = (struct finding){ link->summary, flaw, severity };
    return finding != NULL;
}

/* The directory has let these pass, so history holds them. */
static bool add_warnings(struct batch *batch, const struct plc_link *link, struct error *err)
{
    if (link->is_early && !add_finding(batch, link, FLAW_EARLY, SEVERITY_WARNING, err))
        return false;
    return !link->summary->has_extended_service ||
           add_finding(batch, link, FLAW_SERVICE_MEMBERS, SEVERITY_WARNING, err);
}

/* A line of an export may have been written before its operation was undone. */
static bool check_claim(const struct auditor *a, struct batch *batch, const struct plc_link *link,
                        struct error *err)
{
    if (link->summary->claim == CLAIM_NULLIFIED && link->standing == OP_IN_FORCE)
        return add_finding(batch, link, FLAW_CLAIMS_NULLIFIED, SEVERITY_ERROR, err);
    if (link->summary->claim == CLAIM_IN_FORCE && link->standing == OP_NULLIFIED)
        return add_finding(batch, link, FLAW_CLAIMS_IN_FORCE,
                           a->log_is_export ? SEVERITY_WARNING : SEVERITY_ERROR, err);
    return true;
}

static bool is_counted(const struct auditor *a, const struct plc_op_summary *summary)
{
    return summary->ordinal >= a->start && summary->ordinal < a->end;
}

/* Where a DID has a rejected operation, wrong flags may be only the consequence of that. */
static bool record_link(const struct auditor *a, struct batch *batch, const struct plc_link *link,
                        bool all_accepted, struct error *err)
{
    bool is_invalid =
        link->flaw != FLAW_NONE && !(a->result->has_gaps && link->flaw == FLAW_PREV_UNKNOWN);

    if (is_invalid && !add_finding(batch, link, link->flaw, SEVERITY_ERROR, err))
        return false;
    batch->counts.signatures += link->signatures;
    if (!is_counted(a, link->summary))
        return true;
    batch->counts.operations++;
    batch->counts.nullified += link->standing == OP_NULLIFIED;
    batch->counts.unfounded += link->standing == OP_REJECTED && !is_invalid;
    if (!plc_link_is_accepted(link))
        return true;
    return add_warnings(batch, link, err) && (!all_accepted || check_claim(a, batch, link, err));
}

static bool keep_verdict(struct batch *batch, const struct plc_link *link, struct error *err)
{
    struct plc_placed_verdict *placed = array_push(&batch->verdicts, err);

    if (placed)
        *placed = (struct plc_placed_verdict){ link->summary->ordinal, link->verdict };
    return placed != NULL;
}

static bool record_did(const struct auditor *a, struct batch *batch,
                       const struct plc_validator *validator, struct error *err)
{
    uint64_t operations_before = batch->counts.operations;
    bool all_accepted = true;

    for (size_t i = 0; i < validator->links.len; i++)
        all_accepted &= plc_link_is_accepted(&validator->links.items[i]);
    for (size_t i = 0; i < validator->links.len; i++) {
        const struct plc_link *link = &validator->links.items[i];

        if (!record_link(a, batch, link, all_accepted, err))
            return false;
        if (a->kept && link->has_verdict && !keep_verdict(batch, link, err))
            return false;
    }
    batch->counts.dids += batch->counts.operations > operations_before;
    batch->done += validator->links.len;
    return true;
}

static bool validate_did(const struct validation *t, size_t i, struct plc_validator *validator,
                         struct batch *batch, struct error *err)
{
    plc_validator_start(validator, &t->auditor->verdicts);
    do {
        if (!plc_validator_add(validator, t->nodes.items[i].summary, err))
            return false;
    } while ((i = t->nodes.items[i].next) != 0);
    return plc_validator_finish(validator, err) && record_did(t->auditor, batch, validator, err);
}

static void work(const void *context, void *task, void *validator)
{
    const struct validation *t = context;
    struct batch *batch = task;

    batch->counts = (struct plc_audit_result){ 0 };
    batch->done = batch->findings.len = batch->verdicts.len = 0;
    batch->ok = true;
    for (size_t i = batch->start; batch->ok && i < batch->end; i++)
        batch->ok = validate_did(t, map_value(&t->dids, i), validator, batch, &batch->failure);
}

static void report(struct auditor *a, const struct finding *finding)
{
    const struct plc_audit_options *options = a->options;
    const struct plc_repo *repo = &a->view.repo;
    const struct plc_op_summary *summary = finding->summary;
    struct plc_invalid invalid = {
        .position = summary->ordinal,
        .did = summary_did(summary),
        .cid = summary_cid(summary),
    };
    struct error why;

    plc_flaw_explain(finding->flaw, summary, &why);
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
    report_finding(a->reporter, finding->severity, NULL, &why);
    if (options->on_invalid && finding->severity == SEVERITY_ERROR)
        options->on_invalid(options->context, &invalid);
}

static bool take_finding(struct auditor *a, const struct finding *finding, struct error *err)
{
    const struct plc_op_summary *summary = finding->summary;
    bool is_error = finding->severity == SEVERITY_ERROR;
    bool ignored = summary->ids_match && map_find(a->options->ignored, summary_cid(summary));
    bool is_recalled = a->recalling && summary->ordinal < a->start;

    /* An ignored one too, since the next audit may be given another list. */
    if (is_error && a->faulty && !map_insert(a->faulty, summary_did(summary), NULL, err))
        return false;
    if (!is_counted(a, summary) && !is_recalled)
        return true;
    a->result->ignored += is_error && ignored;
    a->result->invalid += is_error && !ignored;
    if (!ignored)
        report(a, finding);
    return true;
}

static bool consume(void *context, void *task, struct error *err)
{
    struct validation *t = context;
    struct auditor *a = t->auditor;
    const struct batch *batch = task;

    if (!batch->ok) {
        *err = batch->failure;
        return false;
    }
    for (size_t i = 0; i < batch->findings.len; i++) {
        if (!take_finding(a, &batch->findings.items[i], err))
            return false;
    }
    for (size_t i = 0; i < batch->verdicts.len; i++) {
        if (!plc_verdict_writer_add(a->kept, batch->verdicts.items[i], err))
            return false;
    }
    plc_audit_result_add(a->result, &batch->counts);
    t->done += batch->done;
    report_progress(a->reporter, t->done, a->collected, "operations");
    return true;
}

static void free_batch(void *task)
{
    struct batch *batch = task;

    free(batch->findings.items);
    free(batch->verdicts.items);
}

bool plc_audit_validate(struct auditor *a, struct error *err)
{
    struct validation t = { .auditor = a };
    const struct pool_job job = {
        &t,         sizeof(struct batch), sizeof(struct plc_validator), produce, work, consume,
        free_batch, plc_validator_free
    };
    bool ok = true;

    for (size_t i = 0; ok && i < a->partitions.count; i++)
        ok = partitions_take(&a->partitions, i, &t.summaries, err) && group_by_did(&t, err) &&
             pool_run(&job, a->options->jobs, err);
    buf_free(&t.summaries);
    free(t.nodes.items);
    map_free(&t.dids);
    partitions_free(&a->partitions);
    a->collected = 0;
    return ok;
}
