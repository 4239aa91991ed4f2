/* The commands that list, compare with and drop a pack's snapshots. */
#include <inttypes.h>

#include "archivist/gca/pack/prune.h"
#include "archivist/gca/read/history.h"
#include "handlers.h"

const struct cli_option OPT_SNAPSHOT = {
    .name = "snapshot",
    .value = "N",
    .kind = VALUE_NUMBER,
    .least = 1,
    .most = UINT32_MAX,
    .help = "Use snapshot N, as 'gca log' numbers them (default: the newest)",
};
const struct cli_option OPT_KEEP_LAST = {
    .name = "keep-last",
    .value = "N",
    .kind = VALUE_NUMBER,
    .least = 1,
    .most = UINT32_MAX,
    .help = "Keep the newest N snapshots",
};

static void list_snapshot(void *context, const struct gca_log_item *item)
{
    struct cli *cli = context;
    struct instant_text time = instant_format(item->time, 0);

    if (!cli->json) {
        cli_line(cli, "%4" PRIu64 "  %s  %16s  %9s", item->number, time.text,
                 human_count(item->files, "file").text, human_size(item->bytes).text);
        return;
    }

    struct json_writer *w = cli_row_begin(cli);
    json_put_u64(w, "snapshot", item->number);
    json_put_str(w, "time", time.text);
    json_put_u64(w, "files", item->files);
    json_put_u64(w, "bytes", item->bytes);
    cli_row_end(cli);
}

bool run_gca_log(struct cli *cli, struct error *err)
{
    return gca_log(cli_operand(cli, 0), list_snapshot, cli, &cli->reporter, err);
}

static void list_difference(void *context, const char *path, enum gca_kind kind,
                            enum gca_difference how)
{
    static const char *const words[] = {
        [GCA_ADDED] = "added", [GCA_REMOVED] = "removed", [GCA_CHANGED] = "changed"
    };
    struct cli *cli = context;

    if (!cli->json) {
        cli_line(cli, "%-7s  %s%s", words[how], path, kind == GCA_DIR ? "/" : "");
        return;
    }

    struct json_writer *w = cli_row_begin(cli);
    json_put_str(w, "change", words[how]);
    json_put_str(w, "path", path);
    json_put_str(w, "type", gca_kind_word(kind));
    cli_row_end(cli);
}

bool run_gca_diff(struct cli *cli, struct error *err)
{
    struct gca_diff_options options = {
        .pack = cli_operand(cli, 0),
        .dir = cli_operand(cli, 1),
        .snapshot = args_number(&cli->args, &OPT_SNAPSHOT),
        .jobs = cli->jobs,
        .medium = cli->medium,
        .visit = list_difference,
        .context = cli,
    };
    struct cli_excludes held = { 0 };
    struct gca_diff_result result;
    bool ok = cli_read_excludes(cli, &OPT_EXCLUDE, &held, &options.excludes, err) &&
              gca_diff(&options, &cli->reporter, &result, err);

    if (ok && cli->reporter.errors == 0)
        cli_summary(cli, "no difference: snapshot %" PRIu64 " is intact, and has the same %s%s",
                    result.snapshot, human_count(result.same_files, "file").text,
                    options.excludes.count > 0 ? "; what is excluded was not compared" : "");
    cli_excludes_free(&held);
    return ok;
}

bool run_gca_prune(struct cli *cli, struct error *err)
{
    const struct gca_prune_options options = { cli_operand(cli, 0),
                                               args_number(&cli->args, &OPT_KEEP_LAST) };
    struct gca_prune_result result;

    if (options.keep_last == 0)
        return error_set(err, &FAULT_USAGE, "give --keep-last N, the number of snapshots to keep");
    if (!gca_prune(&options, &cli->reporter, &result, err))
        return false;

    uint64_t freed = result.bytes_before - MIN(result.bytes_before, result.bytes_after);
    json_put_u64(&cli->figures, "dropped", result.dropped);
    json_put_u64(&cli->figures, "kept", result.kept);
    json_put_u64(&cli->figures, "rewritten_buckets", result.rewritten_buckets);
    json_put_u64(&cli->figures, "freed_bytes", freed);
    json_put_u64(&cli->figures, "pack_bytes", result.bytes_after);
    cli_summary(cli, "dropped %s and kept %s; the pack shrank by %s to %s",
                human_count(result.dropped, "snapshot").text, human_number(result.kept).text,
                human_size(freed).text, human_size(result.bytes_after).text);
    return true;
}
