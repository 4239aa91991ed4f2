/* The plc command that checks operations' signatures and histories. */
#include "archivist/plc/audit/audit.h"

#include "handlers.h"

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

static void print_result(struct cli *cli, const struct plc_audit_result *result)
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
    if (args_has(&cli->args, &OPT_AUDIT_NEW)) {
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

bool run_plc_audit(struct cli *cli, struct error *err)
{
    const struct args *args = &cli->args;
    const char *temp_dir = args_text(args, &OPT_TEMP_DIR);
    bool has_logs = args_has(args, &OPT_AUDIT_LOG);
    struct map ignored = { 0 };
    struct plc_audit_options options = {
        .dir = cli_plc_dir(cli),
        .dids = args->operands.items,
        .did_count = args->operands.len,
        .incremental = args_has(args, &OPT_AUDIT_NEW),
        .ignored = &ignored,
        .temp_dir = temp_dir ? temp_dir : "/var/tmp",
        .jobs = cli->jobs,
        .medium = cli->medium,
        .on_invalid = cli->json ? put_invalid : NULL,
        .context = &cli->figures,
    };
    struct plc_audit_result result = { 0 };

    if (has_logs && options.did_count > 0)
        return error_set(err, &FAULT_USAGE, "give either DIDs or --log");
    if (options.did_count > 0 && args_has(args, &OPT_SHARD))
        return error_set(err, &FAULT_USAGE, "give either DIDs or --shard");
    if (options.incremental && (has_logs || options.did_count > 0 || args_has(args, &OPT_SHARD)))
        return error_set(err, &FAULT_USAGE,
                         "--new is for a whole archive: give no DID, --log or --shard");
    json_open(&cli->figures, "invalid_operations", '[');

    bool ok = options_shard(args, &options.shard, err) && read_ignored(cli, &ignored, err);
    if (ok && has_logs)
        ok = audit_logs(cli, &options, &result, err);
    else if (ok)
        ok = plc_audit(&options, &cli->reporter, &result, err);
    json_close(&cli->figures, ']');
    if (ok)
        print_result(cli, &result);
    map_free(&ignored);
    return ok;
}
