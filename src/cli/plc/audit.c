/* Checks operations' signatures and histories, for plc audit and plc sync --audit. */
#include "archivist/plc/audit/audit.h"

#include "../handler/auditing.h"
#include "archivist/core/work/interrupt.h"
#include "archivist/plc/sync/sync.h"
#include "handlers.h"

enum {
    RETRY_SECONDS = 600 /* after an audit that could not be finished, while following */
};

const struct cli_option OPT_AUDIT = {
    .name = "audit",
    .help = "Once caught up, audit what is new, as 'plc audit --new' does",
};
const struct cli_option OPT_AUDIT_LOG = {
    .name = "log",
    .value = "FILE",
    .kind = VALUE_FILE,
    .help = "Audit this log, as /DID/log/audit gives it, instead of an archive; - is standard "
            "input. May be repeated",
};
const struct cli_option OPT_AUDIT_NEW = {
    .name = "new",
    .help = "Check only what has come since the last --new, and keep the verdicts for resolve and "
            "serve",
};
const struct cli_option OPT_IGNORE = {
    .name = "ignore",
    .value = "FILE",
    .kind = VALUE_FILE,
    .help = "CIDs that are known to be invalid: one to a line, or a JSON array. May be repeated",
};
const struct cli_option OPT_TEMP_DIR = {
    .name = "temp-dir",
    .value = "DIR",
    .kind = VALUE_DIR,
    .variable = "TMPDIR",
    .help = "Where to keep about 350 bytes for each operation (default: /var/tmp)",
};

static void put_invalid(void *context, const struct plc_invalid *invalid)
{
    struct json_writer *w = context;

    json_open(w, NULL, '{');
    if (invalid->log)
        json_put_str(w, "log", invalid->log);
    if (invalid->bundle > 0)
        json_put_u64(w, "bundle", invalid->bundle);
    json_put_u64(w, "position", invalid->position);
    json_put_text(w, "did", invalid->did);
    json_put_text(w, "cid", invalid->cid);
    json_put_str(w, "code", invalid->fault->code);
    json_close(w, '}');
}

static void print_result(struct cli *cli, const struct plc_audit_options *options,
                         const struct plc_audit_result *result)
{
    const struct {
        const char *name;
        uint64_t count;
    } counts[] = { { "invalid", result->invalid },
                   { "ignored", result->ignored },
                   { "unfounded", result->unfounded },
                   { "nullified", result->nullified } };
    struct buf remarks = { 0 };

    json_put_u64(&cli->figures, "operations", result->operations);
    json_put_u64(&cli->figures, "dids", result->dids);
    json_put_u64(&cli->figures, "signatures", result->signatures);
    for (size_t i = 0; i < COUNT_OF(counts); i++) {
        json_put_u64(&cli->figures, counts[i].name, counts[i].count);
        if (counts[i].count > 0)
            buf_printf(&remarks, "; %s %s", human_number(counts[i].count).text, counts[i].name);
    }
    if (options->incremental) {
        json_put_u64(&cli->figures, "earlier", result->earlier);
        buf_printf(&remarks, "; %s audited earlier", human_number(result->earlier).text);
    }
    cli_summary(cli, "%s: %s of %s%s", cli->reporter.errors > 0 ? "NOT valid" : "valid",
                human_count(result->operations, "operation").text,
                human_count(result->dids, "DID").text, buf_str(&remarks));
    buf_free(&remarks);
}

static bool read_ignored(const struct cli *cli, struct map *cids, struct error *err)
{
    const struct argument *given = NULL;

    while ((given = args_next(&cli->args, &OPT_IGNORE, given))) {
        struct file file;
        bool ok =
            cli_open_input(cli, &file, given->text, err) && plc_read_cids(&file.reader, cids, err);

        file_close(&file);
        if (!ok)
            return error_at(err, given->text);
    }
    return true;
}

static bool audit_log(struct cli *cli, struct plc_audit_options options, const char *path,
                      struct plc_audit_result *total, struct error *err)
{
    struct plc_audit_result result;
    struct file log;

    if (!cli_open_input(cli, &log, path, err))
        return false;
    options.log = &log.reader;
    options.log_name = log.path.text;

    bool ok = plc_audit(&options, &cli->reporter, &result, err);
    file_close(&log);
    if (ok)
        plc_audit_result_add(total, &result);
    return ok || error_at(err, log.path.text);
}

/* Each log is a history of its own. One that cannot be audited does not stop the others. */
static bool audit_logs(struct cli *cli, const struct plc_audit_options *options,
                       struct plc_audit_result *total, struct error *err)
{
    const struct argument *given = NULL;

    while ((given = args_next(&cli->args, &OPT_AUDIT_LOG, given))) {
        if (audit_log(cli, *options, given->text, total, err))
            continue;
        if (err->fault == &FAULT_INTERRUPTED || !args_next(&cli->args, &OPT_AUDIT_LOG, given))
            return false;
        report_error(&cli->reporter, NULL, err);
    }
    return true;
}

static struct plc_audit_options audit_options(struct cli *cli, const struct map *ignored)
{
    const struct args *args = &cli->args;
    const char *temp_dir = args_text(args, &OPT_TEMP_DIR);

    return (struct plc_audit_options){
        .dir = cli_plc_dir(cli),
        .dids = args->operands.items,
        .did_count = args->operands.len,
        .incremental = args_has(args, &OPT_AUDIT_NEW) || args_has(args, &OPT_AUDIT),
        .ignored = ignored,
        .temp_dir = temp_dir ? temp_dir : "/var/tmp",
        .jobs = cli->jobs,
        .medium = cli->medium,
        .on_invalid = cli->json ? put_invalid : NULL,
        .context = &cli->figures,
    };
}

struct archive_audit {
    const struct plc_audit_options *options;
    struct plc_audit_result *result;
    bool has_ended;
};

static bool audit_archive(void *context, struct reporter *reporter, struct error *err)
{
    struct archive_audit *audit = context;

    audit->has_ended = plc_audit(audit->options, reporter, audit->result, err);
    return audit->has_ended;
}

bool run_plc_audit(struct cli *cli, struct error *err)
{
    const struct args *args = &cli->args;
    bool has_logs = args_has(args, &OPT_AUDIT_LOG);
    struct map ignored = { 0 };
    struct plc_audit_options options = audit_options(cli, &ignored);
    struct plc_audit_result result = { 0 };

    if (has_logs && options.did_count > 0)
        return error_set(err, &FAULT_USAGE, "give either DIDs or --log");
    if (options.did_count > 0 && args_has(args, &OPT_SHARD))
        return error_set(err, &FAULT_USAGE, "give either DIDs or --shard");
    if (options.incremental && (has_logs || options.did_count > 0 || args_has(args, &OPT_SHARD)))
        return error_set(err, &FAULT_USAGE,
                         "--new is for a whole archive: give no DID, --log or --shard");
    if (args_has(args, &OPT_STATE) && (has_logs || options.did_count > 0))
        return error_set(err, &FAULT_USAGE,
                         "--state is for an archive or a shard: give no DID or --log");
    json_open(&cli->figures, "invalid_operations", '[');

    struct archive_audit archive = { &options, &result, false };
    bool ok = options_shard(args, &options.shard, err) && read_ignored(cli, &ignored, err);
    if (ok && has_logs)
        ok = audit_logs(cli, &options, &result, err);
    else if (ok && args_has(args, &OPT_STATE))
        ok = cli_run_recorded(
            cli, &(struct cli_job){ "plc audit", options.dir, audit_archive, &archive }, err);
    else if (ok)
        ok = audit_archive(&archive, &cli->reporter, err);
    json_close(&cli->figures, ']');
    if (ok && (has_logs || archive.has_ended))
        print_result(cli, &options, &result);
    map_free(&ignored);
    return ok;
}

/* The audits of one sync. */
struct rounds {
    struct cli *cli;
    struct plc_audit_options options;
    struct plc_audit_result total;
    uint64_t fetched; /* when the last audit was finished; UINT64_MAX before the first */
    double retry_at;
    bool is_finished; /* the last audit that was begun */
};

static void audit_round(void *context, uint64_t fetched)
{
    struct rounds *rounds = context;
    struct reporter *reporter = &rounds->cli->reporter;
    struct plc_audit_result result;
    struct error why;

    if (fetched == rounds->fetched || monotonic_seconds() < rounds->retry_at)
        return;

    bool ok =
        plc_audit(&rounds->options, reporter, &result, &why) || why.fault == &FAULT_NOTHING_CHECKED;
    if (!ok && why.fault != &FAULT_INTERRUPTED) {
        error_prefix(&why, "the audit was not finished");
        report_error(reporter, NULL, &why);
    }
    plc_audit_result_add(&rounds->total, &result);
    if (!rounds->options.only_new_findings)
        rounds->total.earlier = result.earlier;
    rounds->is_finished = ok && !result.has_gaps;
    if (!rounds->is_finished) {
        rounds->retry_at = monotonic_seconds() + RETRY_SECONDS;
        return;
    }
    rounds->fetched = fetched;
    rounds->options.only_new_findings = true;
}

static bool sync_in_rounds(struct rounds *rounds, struct plc_sync_options options,
                           struct plc_sync_result *result, struct error *err)
{
    struct cli *cli = rounds->cli;
    struct error stop;

    options.on_round = audit_round;
    options.context = rounds;
    json_open(&cli->figures, "audit", '{');
    json_open(&cli->figures, "invalid_operations", '[');

    /* What a failed sync has stored is audited too. */
    bool ok = plc_sync(&options, &cli->reporter, result, err);
    if (result->opened && interrupt_check(&stop))
        audit_round(rounds, result->fetched);
    json_close(&cli->figures, ']');
    if (rounds->is_finished)
        print_result(cli, &rounds->options, &rounds->total);
    json_close(&cli->figures, '}');
    return ok && (options.follow || rounds->is_finished || interrupt_check(err));
}

bool cli_plc_sync_and_audit(struct cli *cli, struct plc_sync_options options,
                            struct plc_sync_result *result, struct error *err)
{
    struct map ignored = { 0 };
    struct rounds rounds = { cli, audit_options(cli, &ignored), .fetched = UINT64_MAX };

    *result = (struct plc_sync_result){ 0 };
    if (args_has(&cli->args, &OPT_IGNORE) && !args_has(&cli->args, &OPT_AUDIT))
        return error_set(err, &FAULT_USAGE, "--ignore goes with --audit");
    if (!args_has(&cli->args, &OPT_AUDIT))
        return plc_sync(&options, &cli->reporter, result, err);

    bool ok = read_ignored(cli, &ignored, err) && sync_in_rounds(&rounds, options, result, err);
    map_free(&ignored);
    return ok;
}
