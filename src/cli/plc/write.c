/* The plc commands that change an archive. */
#include "archivist/plc/dids/update.h"
#include "archivist/plc/repo/rebuild.h"
#include "archivist/plc/sync/sync.h"
#include "handlers.h"

const struct cli_option OPT_ORIGIN = {
    .name = "origin",
    .value = "URL",
    .help = "The directory (default: the archive's own, or else " PLC_ORIGIN_DEFAULT ")",
    .takes_one = true,
};
const struct cli_option OPT_RATE = {
    .name = "rate",
    .value = "N",
    .kind = VALUE_NUMBER,
    .most = UINT32_MAX,
    .preset = PLC_RATE_DEFAULT,
    .help = "Send at most N requests in five minutes; 0 is no limit",
};
const struct cli_option OPT_MAX_BUNDLES = {
    .name = "max-bundles",
    .value = "N",
    .kind = VALUE_NUMBER,
    .least = 1,
    .most = PLC_BUNDLES_MAX,
    .help = "Stop after sealing N bundles",
};
const struct cli_option OPT_MAX_OPS = {
    .name = "max-ops",
    .value = "N",
    .kind = VALUE_NUMBER,
    .least = 1,
    .most = (uint64_t)PLC_BUNDLES_MAX * PLC_BUNDLE_OPS,
    .help = "Stop after N new operations",
};
const struct cli_option OPT_FOLLOW = {
    .name = "follow",
    .help = "Keep going once caught up, until SIGTERM or Ctrl-C",
};
const struct cli_option OPT_INTERVAL = {
    .name = "interval",
    .value = "SECONDS",
    .kind = VALUE_NUMBER,
    .least = 1,
    .most = 86400,
    .preset = 5,
    .help = "With --follow, wait this long between rounds",
};
const struct cli_option OPT_FROM = {
    .name = "from",
    .value = "FILE",
    .kind = VALUE_FILE,
    .help = "Read a dump instead of the directory; - is standard input. May be repeated",
};
const struct cli_option OPT_SETTLE = {
    .name = "settle",
    .value = "TIME",
    .kind = VALUE_DURATION,
    .preset = PLC_SETTLE_DEFAULT,
    .help = "Read again, and do not seal, what was younger than this when it was last read",
};
const struct cli_option OPT_SEQUENCED = {
    .name = "sequenced",
    .help = "Begin an archive that follows the sequenced export; it remembers",
};
const struct cli_option OPT_ALLOW_GAP = {
    .name = "allow-gap",
    .help = "Take a dump that starts past the archive's end",
};
const struct cli_option OPT_REBUILD_FORCE = {
    .name = "force",
    .help = "Index the bundles even where the old index disagrees",
};

struct http_options cli_plc_paced_http(const struct cli *cli)
{
    struct http_options http = options_http(&cli->args);
    uint64_t rate = args_number(&cli->args, &OPT_RATE);

    http.spacing = rate > 0 ? PLC_RATE_WINDOW / (double)rate : 0;
    return http;
}

static struct plc_sync_options sync_options(const struct cli *cli)
{
    const struct args *args = &cli->args;
    struct plc_sync_options options = {
        .dir = cli_plc_dir(cli),
        .origin = args_text(args, &OPT_ORIGIN),
        .http = cli_plc_paced_http(cli),
        .max_ops = args_number(args, &OPT_MAX_OPS),
        .max_bundles = args_number(args, &OPT_MAX_BUNDLES),
        .follow = args_has(args, &OPT_FOLLOW),
        .interval = (unsigned)args_number(args, &OPT_INTERVAL),
        .jobs = cli->jobs,
        .settle = args_number(args, &OPT_SETTLE),
        .sequenced = args_has(args, &OPT_SEQUENCED),
        .allow_gap = args_has(args, &OPT_ALLOW_GAP),
        .on_sealed = plc_dids_update,
    };

    return options;
}

/* Also after a failure, because what was stored until then is kept. */
static void print_result(struct cli *cli, const struct plc_sync_result *result)
{
    if (!result->opened)
        return;
    json_put_u64(&cli->figures, "fetched", result->fetched);
    json_put_u64(&cli->figures, "sealed", result->sealed);
    json_put_u64(&cli->figures, "bundles", result->bundles);
    json_put_u64(&cli->figures, "mempool_operations", result->pending);
    json_put_bool(&cli->figures, "caught_up", result->caught_up);
    json_put_u64(&cli->figures, "unsettled_bundles", result->unsettled);
    cli_plc_put_head(cli, &result->head);
    cli_summary(
        cli, "fetched %s, sealed %s; the archive has %s and %s in the mempool%s%s",
        human_count(result->fetched, "operation").text, human_count(result->sealed, "bundle").text,
        human_count(result->bundles, "bundle").text, human_count(result->pending, "operation").text,
        result->unsettled > 0 ? " (sealing waits for a sync to find them settled)" : "",
        result->caught_up && cli->status == STATUS_OK ? ", and is up to date" : "");
}

bool run_plc_sync(struct cli *cli, struct error *err)
{
    const struct plc_sync_options options = sync_options(cli);
    struct plc_sync_result result;
    bool ok = cli_plc_sync_and_audit(cli, options, &result, err);

    result.caught_up &= ok;
    print_result(cli, &result);
    return ok || cli_plc_writer_failed(cli, err);
}

/* A file was made no later than it was last written. */
static struct instant time_made(const struct file *dump)
{
    struct instant now = instant_now();
    struct stat info;

    if (fstat(dump->fd, &info) == 0 && S_ISREG(info.st_mode))
        now.seconds = MIN(now.seconds, info.st_mtim.tv_sec);
    return now;
}

/* Leaves in `total` the archive as it now is, and the operations fetched from all dumps so far. */
static bool import_dump(struct cli *cli, const struct plc_sync_options *options, const char *path,
                        struct plc_sync_result *total, struct error *err)
{
    struct plc_sync_result result;
    struct file dump;

    if (!cli_open_input(cli, &dump, path, err))
        return false;

    bool ok = plc_import(options, &dump.reader, dump.path.text, time_made(&dump), &cli->reporter,
                         &result, err);
    file_close(&dump);
    if (result.opened) {
        result.fetched += total->fetched;
        *total = result;
    }
    return ok;
}

/* Stops at the first fault, since the dumps after it would leave a gap. */
static bool import_dumps(struct cli *cli, struct plc_sync_options options,
                         struct plc_sync_result *total, struct error *err)
{
    const uint64_t max_ops = options.max_ops;
    const struct argument *from = NULL;

    while (cli->reporter.errors == 0 && (from = args_next(&cli->args, &OPT_FROM, from))) {
        if (!import_dump(cli, &options, from->text, total, err))
            return false;
        if (max_ops == 0)
            continue;
        if (total->fetched >= max_ops)
            break;
        options.max_ops = max_ops - total->fetched;
    }
    return true;
}

bool run_plc_fetch(struct cli *cli, struct error *err)
{
    const struct plc_sync_options options = sync_options(cli);
    struct plc_sync_result result = { 0 };
    bool ok = args_has(&cli->args, &OPT_FROM) ? import_dumps(cli, options, &result, err)
                                              : plc_fetch(&options, &cli->reporter, &result, err);

    print_result(cli, &result);
    return ok || cli_plc_writer_failed(cli, err);
}

bool run_plc_bundle(struct cli *cli, struct error *err)
{
    const struct plc_sync_options options = sync_options(cli);
    struct plc_sync_result result;
    bool ok = plc_bundle(&options, &cli->reporter, &result, err);

    print_result(cli, &result);
    return ok || cli_plc_writer_failed(cli, err);
}

bool run_plc_rebuild(struct cli *cli, struct error *err)
{
    const struct plc_rebuild_options options = {
        .dir = cli_plc_dir(cli),
        .origin = args_text(&cli->args, &OPT_ORIGIN),
        .force = args_has(&cli->args, &OPT_REBUILD_FORCE),
        .jobs = cli->jobs,
    };
    struct plc_rebuild_result result;

    if (!plc_rebuild(&options, &cli->reporter, &result, err))
        return false;
    if (!result.written) {
        cli_summary(cli, "the index was not rebuilt; nothing was changed");
        return true;
    }

    const char *old = result.old_index.text;
    json_put_u64(&cli->figures, "bundles", result.bundles);
    json_put_str(&cli->figures, "old_index", *old ? old : NULL);
    cli_plc_put_head(cli, &result.head);
    cli_summary(cli, "indexed %s%s%s", human_count(result.bundles, "bundle").text,
                *old ? "; the old index is kept as " : "", old);
    return true;
}
