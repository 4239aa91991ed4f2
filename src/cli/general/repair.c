#include "repair.h"

#include <stdlib.h>

#include "archivist/audit/repair/run.h"
#include "formats.h"

const struct cli_option OPT_REPAIR_FROM = {
    .name = "from",
    .value = "COPY",
    .kind = VALUE_FILE,
    .help = "Another copy of the archive, a folder of its original files, or a PLC mirror's URL. "
            "May be repeated",
};
const struct cli_option OPT_DRY_RUN = {
    .name = "dry-run",
    .letter = 'n',
    .help = "Write nothing, and say what would be taken from where",
};
const struct cli_option OPT_KEEP = {
    .name = "keep",
    .value = "DIR",
    .kind = VALUE_DIR,
    .help = "Keep what is replaced here (default: PATH.damaged)",
};

static void put_step(struct cli *cli, const struct repair_step *step, const char *from)
{
    struct json_writer *w = &cli->figures;

    json_open(w, NULL, '{');
    json_put_str(w, "path", step->path);
    json_put_str(w, "piece", *step->piece ? step->piece : NULL);
    json_put_str(w, "action", step->is_set_aside ? "set-aside" : from ? "taken" : "rebuilt");
    json_put_str(w, "from", from);
    json_close(w, '}');
}

static void on_step(void *context, const struct repair_step *step)
{
    struct cli *cli = context;
    const char *tense = args_has(&cli->args, &OPT_DRY_RUN) ? "would be " : "";
    const char *colon = *step->piece ? ": " : "";
    struct path from = path_of(slice_str(step->from ? step->from : ""));

    secrets_hide(&cli->secrets, from.text);
    put_step(cli, step, step->from ? from.text : NULL);
    if (step->from)
        cli_summary(cli, "%s%s%s: %staken from %s", step->path, colon, step->piece, tense,
                    from.text);
    else
        cli_summary(cli, "%s%s%s: %s%s", step->path, colon, step->piece, tense,
                    step->is_set_aside ? "set aside" : "rebuilt");
}

/* Whatever the repair believes, only this decides the status. */
static bool verify(struct cli *cli, const char *path, struct audit_totals *totals,
                   struct error *err)
{
    struct formats_output output = { .cli = cli };
    const struct audit_options options = { .jobs = cli->jobs,
                                           .medium = cli->medium,
                                           .fingerprints = cli->json,
                                           .on_outcome = formats_print_outcome,
                                           .context = &output };
    struct audit_search search = formats_search(false);
    struct audit *audit = audit_new(&options, &cli->reporter, err);
    bool ok = audit && audit_find(audit, &search, path, err);

    json_open(&cli->figures, "paths", '[');
    ok = ok && audit_run(audit, totals, err);
    json_close(&cli->figures, ']');
    audit_free(audit);
    return ok;
}

static void summarise(struct cli *cli, const struct repair_options *options,
                      const struct repair_result *result, bool intact)
{
    struct human files = human_count(result->files, "file");

    if (result->files == 0)
        cli_summary(cli, "%s", intact ? "nothing needed mending" : "nothing could be mended");
    else if (options->dry_run)
        cli_summary(cli, "%s would be mended; nothing was written", files.text);
    else
        cli_summary(cli, "mended %s%s%s%s", files.text, intact ? "" : ", but NOT all",
                    result->kept > 0 ? "; what was replaced is in " : "",
                    result->kept > 0 ? result->keep.text : "");
}

static bool repair(struct cli *cli, const struct repair_options *options, struct error *err)
{
    struct repair_result result;
    struct audit_totals totals;

    json_put_bool(&cli->figures, "dry_run", options->dry_run);
    json_open(&cli->figures, "steps", '[');

    bool ok = repair_run(options, formats_search(true).formats, &cli->reporter, &result, err);
    json_close(&cli->figures, ']');
    json_put_u64(&cli->figures, "mended", result.files);
    json_put_str(&cli->figures, "keep", result.kept > 0 ? result.keep.text : NULL);
    if (!ok || !verify(cli, options->path, &totals, err))
        return false;
    summarise(cli, options, &result, totals.errors == 0);
    return true;
}

bool run_repair(struct cli *cli, struct error *err)
{
    const struct args *args = &cli->args;
    const struct http_options http = options_http(args);
    struct repair_options options = {
        .path = cli_operand(cli, 0),
        .keep = args_text(args, &OPT_KEEP),
        .dry_run = args_has(args, &OPT_DRY_RUN),
        .jobs = cli->jobs,
        .medium = cli->medium,
        .http = &http,
        .on_step = on_step,
        .context = cli,
    };
    const char **copies = args_all(args, &OPT_REPAIR_FROM, &options.copy_count, err);

    options.copies = copies;

    bool ok = copies && repair(cli, &options, err);
    free(copies);
    return ok;
}
