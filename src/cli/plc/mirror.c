/* The plc commands for keeping a mirror. */
#include "archivist/plc/mirror/mirror.h"

#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

#include "archivist/core/work/interrupt.h"
#include "archivist/plc/serve/serve.h"
#include "handlers.h"

const struct cli_option OPT_REPAIR = {
    .name = "repair",
    .help = "Replace missing or damaged bundles, instead of adding new ones",
};
const struct cli_option OPT_TO = {
    .name = "to",
    .value = "N",
    .kind = VALUE_NUMBER,
    .most = PLC_BUNDLES_MAX,
    .help = "The last bundle to keep",
};
const struct cli_option OPT_ROLLBACK_FORCE = { .name = "force",
                                               .help =
                                                   "Do not ask; needed when not on a terminal" };
const struct cli_option OPT_LISTEN = {
    .name = "listen",
    .value = "HOST:PORT",
    .help = "Where to take requests (default: " PLC_LISTEN_DEFAULT ")",
};
const struct cli_option OPT_CONNECTIONS = {
    .name = "max-connections",
    .value = "N",
    .kind = VALUE_NUMBER,
    .least = 1,
    .most = 1000000,
    .preset = PLC_CONNECTIONS_DEFAULT,
    .help = "Further clients wait",
};
const struct cli_option OPT_MAX_LAG = {
    .name = "max-lag",
    .value = "TIME",
    .kind = VALUE_DURATION,
    .least = 1,
    .help = "Answer /_health with 503 when further behind than this, such as 5m",
};
const struct cli_option OPT_IDLE = {
    .name = "timeout",
    .value = "SECONDS",
    .kind = VALUE_NUMBER,
    .least = 1,
    .most = 86400,
    .preset = PLC_IDLE_DEFAULT,
    .help = "Close a connection that is silent for this long",
};

bool run_plc_clone(struct cli *cli, struct error *err)
{
    const struct args *args = &cli->args;
    bool repair = args_has(args, &OPT_REPAIR);
    const struct plc_sync_options options = {
        .dir = cli_plc_dir(cli),
        .origin = args_text(args, &OPT_ORIGIN),
        .http = options_http(args),
        .max_bundles = args_number(args, &OPT_MAX_BUNDLES),
        .jobs = args_has(args, &OPT_JOBS) ? cli->jobs : MAX(cli->jobs, PLC_DOWNLOADS_DEFAULT),
    };
    struct plc_sync_result result;
    bool ok = (repair ? plc_repair : plc_clone)(&options, cli_operand(cli, 0), &cli->reporter,
                                                &result, err);

    if (!result.opened)
        return ok || cli_plc_writer_failed(cli, err);
    json_put_u64(&cli->figures, repair ? "repaired" : "copied", result.sealed);
    json_put_u64(&cli->figures, "bundles", result.bundles);
    cli_plc_put_head(cli, &result.head);
    cli_summary(cli, "%s %s; the archive has %s%s", repair ? "repaired" : "copied",
                human_count(result.sealed, "bundle").text, human_number(result.bundles).text,
                cli_fault_note(cli).text);
    return ok;
}

static bool confirm(void *context, const struct plc_rollback_plan *plan, struct error *err)
{
    struct cli *cli = context;
    char what[160];
    char reply[16];

    snprintf(what, sizeof what, "bundles %" PRIu64 " to %" PRIu64 " (%s)%s", plan->bundles.first,
             plan->bundles.last, human_size(plan->bytes).text,
             plan->mempools > 0 ? " and the mempool" : "");
    if (args_has(&cli->args, &OPT_ROLLBACK_FORCE)) {
        cli_summary(cli, "removing %s", what);
        cli_flush(cli);
        return true;
    }
    if (isatty(STDIN_FILENO) && isatty(STDERR_FILENO)) {
        fprintf(stderr, "Remove %s? [y/N] ", what);

        struct slice word = slice_trim(slice_str(fgets(reply, sizeof reply, stdin) ? reply : ""));
        if (!interrupt_check(err))
            return false;
        if (slice_equal_nocase(word, SLICE("y")) || slice_equal_nocase(word, SLICE("yes")))
            return true;
    }
    error_set(err, &FAULT_EXISTS, "this would remove %s; nothing was changed", what);
    return error_hint(err, "give --force to go ahead.");
}

bool run_plc_rollback(struct cli *cli, struct error *err)
{
    uint64_t keep = args_number(&cli->args, &OPT_TO);
    struct plc_rollback_plan plan;

    if (!args_require(&cli->args, &OPT_TO, err) ||
        !plc_rollback(cli_plc_dir(cli), keep, confirm, cli, &plan, err))
        return false;
    json_put_u64(&cli->figures, "removed", plan.bundles.last - keep);
    json_put_u64(&cli->figures, "bundles", keep);
    cli_plc_put_head(cli, &plan.head);
    cli_summary(cli, "removed %s; the archive has %s",
                human_count(plan.bundles.last - keep, "bundle").text, human_number(keep).text);
    return true;
}

static void print_url(void *context, const char *url)
{
    struct cli *cli = context;

    json_put_str(&cli->figures, "url", url);
    cli_summary(cli, "serving at %s", url);
    cli_flush(cli);
    progress_erase(&cli->progress);
    cli->reporter.progress = NULL;
}

bool run_plc_serve(struct cli *cli, struct error *err)
{
    const char *listen = args_text(&cli->args, &OPT_LISTEN);
    const struct plc_serve_options options = {
        .dir = cli_plc_dir(cli),
        .listen = listen ? listen : PLC_LISTEN_DEFAULT,
        .connections = (unsigned)args_number(&cli->args, &OPT_CONNECTIONS),
        .timeout = (unsigned)args_number(&cli->args, &OPT_IDLE),
        .max_lag = args_number(&cli->args, &OPT_MAX_LAG),
        .jobs = cli->jobs,
        .unchecked = args_has(&cli->args, &OPT_UNCHECKED),
        .ready = print_url,
        .context = cli,
    };

    return plc_serve(&options, &cli->reporter, err);
}
