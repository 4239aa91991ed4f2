/* bag verify: its options, its summary, and its fixity report. */
#include <stdlib.h>

#include "../handler/verifiers.h"
#include "fixity.h"
#include "handlers.h"

const struct cli_option OPT_SEQUENTIAL = {
    .name = "sequential",
    .help = "For tape: read one file at a time, front to back",
};
const struct cli_option OPT_STATE = {
    .name = "state",
    .value = "FILE",
    .kind = VALUE_FILE,
    .help = "Record each result here, to resume from and to notice lost bundles by",
};
const struct cli_option OPT_OLDER_THAN = {
    .name = "older-than",
    .value = "TIME",
    .kind = VALUE_DURATION,
    .help = "With --state, skip items that were found intact more recently, such as 90d",
};
const struct cli_option OPT_MAX_TIME = {
    .name = "max-time",
    .value = "TIME",
    .kind = VALUE_DURATION,
    .help = "With --state, begin no further item after this long, such as 6h",
};
const struct cli_option OPT_FORGET = {
    .name = "forget",
    .value = "ITEM",
    .help = "With --state, accept that this item or its newest bundle was removed. May be repeated",
};
const struct cli_option OPT_REPORT = {
    .name = "report",
    .value = "FILE",
    .kind = VALUE_FILE,
    .help = "Write a fixity report, whose name ends in .csv or .html",
};
const struct cli_option OPT_REPORT_FORCE = {
    .name = "force",
    .help = "Replace a report that exists",
};

static void describe(const struct cli *cli, const struct bag_audit_result *result, struct buf *out)
{
    uint64_t skipped = result->items - result->checked - result->remaining;

    if (cli->reporter.errors > 0)
        buf_printf(out, "NOT intact: %s", human_count(cli->reporter.errors, "fault").text);
    if (cli->reporter.errors > 0 && result->is_store)
        buf_printf(out, "; %s of %s affected", human_number(result->faulty).text,
                   human_count(result->items, "item").text);
    else if (result->is_store && result->checked == 0)
        buf_add_str(out, "no item was due");
    else if (result->is_store)
        buf_printf(out, "intact: %s in %s (%s)", human_count(result->checked, "item").text,
                   human_count(result->bundles, "bundle").text, human_size(result->bytes).text);
    else if (cli->reporter.errors == 0)
        buf_printf(out, "intact: a bag of %s (%s)", human_count(result->files, "file").text,
                   human_size(result->bytes).text);
    if (skipped > 0 && cli->reporter.errors == 0)
        buf_printf(out, "; %s checked earlier", human_number(skipped).text);
    if (result->remaining > 0)
        buf_printf(out, "; %s left for a later run", human_number(result->remaining).text);
}

static void put_figures(struct json_writer *w, const struct bag_audit_result *result)
{
    json_put_str(w, "kind", result->is_store ? "store" : "bag");
    json_put_u64(w, "items", result->items);
    json_put_u64(w, "checked", result->checked);
    json_put_u64(w, "remaining", result->remaining);
    json_put_u64(w, "damaged", result->faulty);
    json_put_u64(w, "bundles", result->bundles);
    json_put_u64(w, "files", result->files);
    json_put_u64(w, "bytes", result->bytes);
}

/* `report` may be NULL. An audit that was stopped leaves none. */
static bool audit(struct cli *cli, const struct bag_audit_options *options, struct fixity *report,
                  struct error *err)
{
    struct bag_audit_result result;
    struct buf verdict = { 0 };

    if (!bag_audit(options, report ? &report->reporter : &cli->reporter, &result, err))
        return false;
    put_figures(&cli->figures, &result);
    describe(cli, &result, &verdict);
    cli_summary(cli, "%s", buf_str(&verdict));

    bool ok = !report || fixity_finish(report, options->path, buf_str(&verdict),
                                       cli->reporter.errors == 0, err);
    buf_free(&verdict);
    return ok;
}

bool cli_verify_bag(struct cli *cli, const char *path, struct error *err)
{
    return audit(
        cli, &(struct bag_audit_options){ .path = path, .jobs = cli->jobs, .medium = cli->medium },
        NULL, err);
}

bool run_bag_verify(struct cli *cli, struct error *err)
{
    const struct args *args = &cli->args;
    const char *report_path = args_text(args, &OPT_REPORT);
    uint64_t older_than = args_number(args, &OPT_OLDER_THAN);
    uint64_t max_time = args_number(args, &OPT_MAX_TIME);
    struct fixity report = { 0 };
    struct bag_audit_options options = {
        .path = cli_operand(cli, 0),
        .sequential = args_has(args, &OPT_SEQUENTIAL),
        .jobs = cli->jobs,
        .medium = cli->medium,
        .items = args->operands.items + 1,
        .item_count = args->operands.len - 1,
        .state = args_text(args, &OPT_STATE),
        .older_than = args_has(args, &OPT_OLDER_THAN) ? &older_than : NULL,
        .max_time = args_has(args, &OPT_MAX_TIME) ? &max_time : NULL,
        .on_outcome = report_path ? fixity_add : NULL,
        .context = &report,
    };

    if (!options.state && (options.older_than || options.max_time || args_has(args, &OPT_FORGET)))
        return error_set(err, &FAULT_USAGE, "--older-than, --max-time and --forget need --state");

    if (options.state && report_path &&
        strcmp(path_resolve(options.state).text, path_resolve(report_path).text) == 0)
        return error_set(err, &FAULT_USAGE, "--state and --report must be two files");

    const char **forget = args_all(args, &OPT_FORGET, &options.forget_count, err);
    options.forget = forget;
    bool ok = forget && options_shard(args, &options.shard, err);
    if (ok && report_path)
        ok = fixity_open(&report, report_path, args_has(args, &OPT_REPORT_FORCE), &cli->reporter,
                         err);
    ok = ok && audit(cli, &options, report_path ? &report : NULL, err);
    fixity_close(&report);
    free(forget);
    return ok;
}
