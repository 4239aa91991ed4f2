#include "accepted.h"

static bool validate(const struct plc_history *history, struct plc_checker *checker,
                     const struct plc_verdicts *verdicts, struct error *err)
{
    buf_clear(&checker->summaries);
    for (size_t i = 0; i < history->steps.len; i++) {
        struct plc_op op;

        plc_history_op(history, i, &op);
        if (!plc_summarise(&checker->summariser, &op, history->steps.items[i].ordinal,
                           &checker->summaries, err))
            return false;
    }

    struct slice rest = buf_slice(&checker->summaries);
    plc_validator_start(&checker->validator, verdicts);
    for (const struct plc_op_summary *summary; (summary = summary_take(&rest));) {
        if (!plc_validator_add(&checker->validator, summary, err))
            return false;
    }
    return plc_validator_finish(&checker->validator, err);
}

static bool is_before_latest(const struct plc_validator *validator, size_t i)
{
    const struct plc_link *links = validator->links.items;

    return validator->has_chain && i < validator->latest &&
           instant_compare(links[i].summary->time, links[validator->latest].summary->time) <= 0;
}

/* Without its prev there is no telling a forgery from the owner's update, so it may be the latest.
 * Only an accepted operation that came later shows that it is not. */
static bool check_no_gap(const struct plc_validator *validator, struct error *err)
{
    for (size_t i = 0; i < validator->links.len; i++) {
        const struct plc_link *link = &validator->links.items[i];

        if (!link->lacks_prev || is_before_latest(validator, i))
            continue;
        error_set(err, &FAULT_PLC_HISTORY_GAP,
                  "the archive lacks operation %.*s of %.*s, which %.*s follows",
                  SLICE_ARGS(summary_prev(link->summary)), SLICE_ARGS(summary_did(link->summary)),
                  SLICE_ARGS(summary_cid(link->summary)));
        return error_hint(err, "'archivist plc compare' finds where operations were lost; "
                               "--unchecked answers from those that are here.");
    }
    return true;
}

static void warn_rejected(const struct plc_link *link, struct reporter *reporter)
{
    struct error why;

    plc_flaw_explain(link->flaw == FLAW_NONE ? FLAW_UNFOUNDED : link->flaw, link->summary, &why);
    error_prefix(&why, "left out");
    report_finding(reporter, SEVERITY_WARNING, NULL, &why);
}

bool plc_history_check(struct plc_history *history, struct plc_checker *checker,
                       const struct plc_verdicts *verdicts, struct reporter *reporter,
                       struct error *err)
{
    const struct plc_validator *validator = &checker->validator;

    if (!validate(history, checker, verdicts, err))
        return false;
    history->has_first = validator->has_chain;
    history->latest = validator->latest;
    for (size_t i = 0; i < history->steps.len; i++) {
        const struct plc_link *link = &validator->links.items[i];
        struct plc_step *step = &history->steps.items[i];

        step->nullified = link->standing == OP_NULLIFIED;
        step->rejected = link->standing == OP_REJECTED;
        history->steps.items[link->turn].listed = i;
    }
    if (!check_no_gap(validator, err))
        return false;
    for (size_t i = 0; i < history->steps.len; i++) {
        if (history->steps.items[i].rejected)
            warn_rejected(&validator->links.items[i], reporter);
    }
    return true;
}

void plc_checker_free(struct plc_checker *checker)
{
    plc_summariser_free(&checker->summariser);
    buf_free(&checker->summaries);
    plc_validator_free(&checker->validator);
}
