#include "auditing.h"

#include <stdlib.h>

const struct cli_option OPT_SEQUENTIAL = {
    .name = "sequential",
    .help = "For tape: read one file at a time, front to back",
};
const struct cli_option OPT_STATE = {
    .name = "state",
    .value = "FILE",
    .kind = VALUE_FILE,
    .help = "Record each result here, to resume from and to notice losses by",
    .takes_one = true,
};
const struct cli_option OPT_OLDER_THAN = {
    .name = "older-than",
    .value = "TIME",
    .kind = VALUE_DURATION,
    .help = "With --state, skip what was found intact more recently, such as 90d",
};
const struct cli_option OPT_MAX_TIME = {
    .name = "max-time",
    .value = "TIME",
    .kind = VALUE_DURATION,
    .help = "With --state, begin no further archive or item after this long, such as 6h",
};
const struct cli_option OPT_FORGET = {
    .name = "forget",
    .value = "PATH|ITEM",
    .help = "With --state, accept that this archive, this item or its newest bundle was removed. "
            "May be repeated",
};
const struct cli_option OPT_REPORT = {
    .name = "report",
    .value = "FILE",
    .kind = VALUE_FILE,
    .help = "Write a fixity report, whose name ends in .csv or .html",
    .takes_one = true,
};
const struct cli_option OPT_REPORT_FORCE = {
    .name = "force",
    .help = "Replace a report that exists",
};

bool cli_audit_options(struct cli *cli, struct cli_audit *audit, struct error *err)
{
    const struct args *args = &cli->args;
    struct audit_options *options = &audit->options;

    *audit = (struct cli_audit){ .older_than = args_number(args, &OPT_OLDER_THAN),
                                 .max_time = args_number(args, &OPT_MAX_TIME) };
    *options = (struct audit_options){
        .jobs = cli->jobs,
        .sequential = args_has(args, &OPT_SEQUENTIAL),
        .medium = cli->medium,
        .state = args_text(args, &OPT_STATE),
        .older_than = args_has(args, &OPT_OLDER_THAN) ? &audit->older_than : NULL,
        .max_time = args_has(args, &OPT_MAX_TIME) ? &audit->max_time : NULL,
        .report = args_text(args, &OPT_REPORT),
        .replace_report = args_has(args, &OPT_REPORT_FORCE),
    };
    if (!options->state &&
        (options->older_than || options->max_time || args_has(args, &OPT_FORGET)))
        return error_set(err, &FAULT_USAGE, "--older-than, --max-time and --forget need --state");
    if (options->state && options->report &&
        strcmp(path_absolute(options->state).text, path_absolute(options->report).text) == 0)
        return error_set(err, &FAULT_USAGE, "--state and --report must be two files");
    options->forget = audit->forget = args_all(args, &OPT_FORGET, &options->forget_count, err);
    return audit->forget && options_shard(args, &options->shard, err);
}

void cli_audit_free(struct cli_audit *audit)
{
    free(audit->forget);
}

void cli_audit_describe_rest(const struct audit_totals *totals, struct buf *out)
{
    uint64_t skipped = totals->archives - totals->checked - totals->remaining;

    if (skipped > 0 && totals->errors == 0)
        buf_printf(out, "; %s checked earlier", human_number(skipped).text);
    if (totals->remaining > 0)
        buf_printf(out, "; %s left for a later run", human_number(totals->remaining).text);
}
