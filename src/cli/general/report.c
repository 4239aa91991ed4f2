#include "report.h"

#include "../handler/auditing.h"
#include "archivist/audit/merge.h"

const struct cli_option OPT_RAN_WITHIN = {
    .name = "ran-within",
    .value = "TIME",
    .kind = VALUE_DURATION,
    .help = "Require each audit's last run to have begun within this time, such as 24h",
};

static void describe(const struct audit_totals *totals, struct buf *out)
{
    if (totals->errors > 0)
        buf_printf(out, "NOT all intact: %s; %s of %s affected",
                   human_count(totals->errors, "fault").text, human_number(totals->faulty).text,
                   human_count(totals->archives, "archive").text);
    else
        buf_printf(out, "intact when last checked: %s",
                   human_count(totals->archives - totals->remaining, "archive").text);
    if (totals->remaining > 0)
        buf_printf(out, "; %s left for a later run", human_number(totals->remaining).text);
}

static bool conclude(struct cli *cli, struct audit *audit, const struct audit_totals *totals,
                     struct error *err)
{
    struct buf verdict = { 0 };

    if (totals->archives + totals->errors == 0)
        return error_set(err, &FAULT_NOTHING_CHECKED, "the states know no archive");
    json_put_u64(&cli->figures, "archives", totals->archives);
    json_put_u64(&cli->figures, "remaining", totals->remaining);
    json_put_u64(&cli->figures, "damaged", totals->faulty);
    describe(totals, &verdict);
    cli_summary(cli, "%s", buf_str(&verdict));

    bool ok = audit_write_report(audit, buf_str(&verdict), err);
    buf_free(&verdict);
    return ok;
}

static bool keeps_states(const struct cli *cli, const char *report, struct error *err)
{
    for (size_t i = 0; report && i < cli->args.operands.len; i++) {
        if (strcmp(path_absolute(cli_operand(cli, i)).text, path_absolute(report).text) == 0)
            return error_set(err, &FAULT_USAGE, "the report must not be one of the states");
    }
    return true;
}

bool run_report(struct cli *cli, struct error *err)
{
    const struct args *args = &cli->args;
    const uint64_t within = args_number(args, &OPT_RAN_WITHIN);
    const struct audit_merge merge = { args->operands.items, args->operands.len,
                                       args_has(args, &OPT_RAN_WITHIN) ? &within : NULL };
    const struct audit_options options = { .report = args_text(args, &OPT_REPORT),
                                           .replace_report = args_has(args, &OPT_REPORT_FORCE),
                                           .only_merges = true };
    struct audit_totals totals;

    if (!keeps_states(cli, options.report, err))
        return false;

    struct audit *audit = audit_new(&options, &cli->reporter, err);
    bool ok =
        audit && audit_merge(audit, &merge, &totals, err) && conclude(cli, audit, &totals, err);
    audit_free(audit);
    return ok;
}
