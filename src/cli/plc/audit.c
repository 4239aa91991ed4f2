/* The plc command that checks operations' signatures and histories. */
#include "archivist/plc/audit/audit.h"

#include "handlers.h"

const struct cli_option OPT_AUDIT_LOG = {
    .name = "log",
    .value = "FILE",
    .kind = VALUE_FILE,
    .help =
        "Audit this log, as /DID/log/audit gives it, instead of an archive; - is standard input",
};
const struct cli_option OPT_IGNORE = {
    .name = "ignore",
    .value = "FILE",
    .kind = VALUE_FILE,
    .help = "CIDs that are known to be invalid: one to a line, or a JSON array",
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
    cli_summary(cli, "%s: %s of %s%s", cli->reporter.errors > 0 ? "NOT valid" : "valid",
                human_count(result->operations, "operation").text,
                human_count(result->dids, "DID").text, buf_str(&remarks));
    buf_free(&remarks);
}

static bool read_ignored(const char *path, struct map *cids, struct error *err)
{
    struct file file = { 0 };

    if (!path)
        return true;

    bool ok = cli_open_input(&file, path, err) && plc_read_cids(&file.reader, cids, err);
    file_close(&file);
    return ok || error_at(err, path);
}

bool run_plc_audit(struct cli *cli, struct error *err)
{
    const struct args *args = &cli->args;
    const char *log_path = args_text(args, &OPT_AUDIT_LOG);
    const char *temp_dir = args_text(args, &OPT_TEMP_DIR);
    struct file log = { 0 };
    struct map ignored = { 0 };
    struct plc_audit_options options = {
        .dir = cli_plc_dir(cli),
        .dids = args->operands.items,
        .did_count = args->operands.len,
        .log = log_path ? &log.reader : NULL,
        .log_name = log.path.text,
        .ignored = &ignored,
        .temp_dir = temp_dir ? temp_dir : "/var/tmp",
        .jobs = cli->jobs,
        .on_invalid = cli->json ? put_invalid : NULL,
        .context = &cli->figures,
    };
    struct plc_audit_result result;

    if (log_path && options.did_count > 0)
        return error_set(err, &FAULT_USAGE, "give either DIDs or --log");
    if (options.did_count > 0 && args_has(args, &OPT_SHARD))
        return error_set(err, &FAULT_USAGE, "give either DIDs or --shard");
    json_open(&cli->figures, "invalid_operations", '[');

    bool ok = options_shard(args, &options.shard, err) &&
              read_ignored(args_text(args, &OPT_IGNORE), &ignored, err);
    if (ok && log_path)
        ok = cli_open_input(&log, log_path, err);
    ok = ok && plc_audit(&options, &cli->reporter, &result, err);
    json_close(&cli->figures, ']');
    if (ok)
        print_result(cli, &result);
    file_close(&log);
    map_free(&ignored);
    return ok;
}
