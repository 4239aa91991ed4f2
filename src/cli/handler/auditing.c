#include "auditing.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "archivist/bag/bag.h"

const struct cli_option OPT_SEQUENTIAL = {
    .name = "sequential",
    .help = "For tape: read one file at a time, front to back",
};
const struct cli_option OPT_STATE = {
    .name = "state",
    .value = "FILE",
    .kind = VALUE_FILE,
    .help =
        "Record each result here, to resume from, to notice losses by, and for 'archivist report'",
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
const struct cli_option OPT_BLOCK_SIZE = {
    .name = "block-size",
    .value = "SIZE",
    .kind = VALUE_SIZE,
    .least = 512,
    .most = 64 << 20,
    .help = "Read a tape device this much at a time, instead of 1MiB",
};
const struct cli_option OPT_STREAM_ALGORITHM = {
    .name = "algorithm",
    .value = "NAME",
    .help = "Read a tarred bag faster, by naming the digest of its manifests. May be repeated",
};

const char *cli_audit_path(const char *operand)
{
    return strcmp(operand, "-") == 0 ? BAG_STDIN : operand;
}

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
        .block_size = (size_t)args_number(args, &OPT_BLOCK_SIZE),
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
    return audit->forget && options_shard(args, &options->shard, err) &&
           options_digests(args, &OPT_STREAM_ALGORITHM, &options->algorithms, err);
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

static bool run_job(struct audit *audit, struct audit_archive *const *archives, size_t count,
                    struct error *err)
{
    const struct cli_job *job = archives[0]->source;
    const struct audit_facts facts = { .algorithms = AUDIT_SIGNATURES };

    (void)count;
    if (!job->run(job->context, audit_reporter(audit), err))
        return audit_finish_failed(audit, archives[0], err);
    return audit_finish(audit, archives[0], &facts, SLICE(""), err);
}

/* Each shard has a result of its own, as each item of a store has. */
static bool add_job(struct audit *audit, const struct audit_format *format, struct cli_job *job,
                    struct error *err)
{
    struct shard shard = audit_options_of(audit)->shard;
    char item[64] = "";

    if (shard.count > 0)
        snprintf(item, sizeof item, "shard-%" PRIu64 "-of-%" PRIu64, shard.number, shard.count);

    struct audit_archive *archive =
        audit_add(audit, format, job->path, path_absolute(job->path).text, slice_str(item), err);
    if (archive)
        archive->source = job;
    return archive != NULL;
}

bool cli_run_recorded(struct cli *cli, struct cli_job *job, struct error *err)
{
    const struct audit_format format = { .name = job->name, .verify = run_job };
    struct audit_options options = { .medium = cli->medium,
                                     .state = args_text(&cli->args, &OPT_STATE),
                                     .job = job->name,
                                     .all_due = true };
    struct audit_totals totals;

    if (!options_shard(&cli->args, &options.shard, err))
        return false;

    struct audit *audit = audit_new(&options, &cli->reporter, err);
    bool ok = audit && add_job(audit, &format, job, err) && audit_run(audit, &totals, err);
    audit_free(audit);
    return ok;
}
