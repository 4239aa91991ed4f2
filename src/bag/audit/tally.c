#include "tally.h"

static void on_finding(struct reporter *self, enum severity severity, const struct error *what)
{
    struct bag_tally *tally = (struct bag_tally *)self;
    struct error copy = *what;

    if (severity == SEVERITY_ERROR && tally->first_fault.len == 0)
        buf_printf(&tally->first_fault, "%s: %s", path_base(what->path), what->message);
    if (severity == SEVERITY_ERROR)
        tally->outcome.status = status_worse(tally->outcome.status, what->fault->status);
    report_finding(tally->to, severity, NULL, &copy);
}

static void on_progress(struct reporter *self, struct progress progress)
{
    report_progress(((struct bag_tally *)self)->to, progress.done, progress.total, progress.unit);
}

struct bag_tally bag_tally_start(const struct bag_audit_options *options, struct reporter *to,
                                 struct bag_audit_result *result)
{
    *result = (struct bag_audit_result){ 0 };
    return (struct bag_tally){ .reporter = { .finding = on_finding, .progress = on_progress },
                               .to = to,
                               .options = options,
                               .result = result };
}

void bag_tally_count(struct bag_tally *tally, const struct bag_container *container)
{
    tally->outcome.checked_now = tally->outcome.ever_checked = true;
    tally->outcome.checked = instant_now();
    tally->outcome.bundles++;
    for (size_t i = 0; i < container->members.len; i++) {
        const struct bag_member *member = &container->members.items[i];

        tally->outcome.files += member->role == MEMBER_PAYLOAD;
        tally->outcome.bytes += member->role == MEMBER_PAYLOAD ? member->size : 0;
    }
}

void bag_tally_end_item(struct bag_tally *tally, const char *name)
{
    struct bag_outcome *outcome = &tally->outcome;
    struct bag_audit_result *result = tally->result;

    outcome->name = name;
    if (tally->options->on_outcome)
        tally->options->on_outcome(tally->options->context, outcome);
    if (outcome->checked_now)
        report_note(tally->to, "%s: %s", name,
                    outcome->status == STATUS_OK ? "intact" : "NOT intact");
    result->items += name != NULL;
    result->checked += outcome->checked_now;
    result->faulty += name && outcome->status != STATUS_OK;
    result->bundles += outcome->bundles;
    result->files += outcome->files;
    result->bytes += outcome->bytes;
    *outcome = (struct bag_outcome){ 0 };
    buf_clear(&tally->first_fault);
}
