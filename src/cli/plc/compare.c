/* The plc compare command. */
#include <inttypes.h>

#include "archivist/plc/mirror/mirror.h"
#include "handlers.h"

enum {
    DIFFERENCES_SHOWN = 10 /* of each kind */
};

const struct cli_option OPT_DIRECTORY = {
    .name = "directory",
    .value = "URL",
    .help = "Check that the archive has all of this directory's sequenced export",
};
const struct cli_option OPT_AFTER_SEQ = {
    .name = "after",
    .value = "SEQ",
    .kind = VALUE_NUMBER,
    .most = INT64_MAX,
    .help = "With --directory, go on from the seq that an earlier run printed",
};

struct differences {
    struct cli *cli;
    uint64_t counts[PLC_DIFFERENCE_KINDS];
};

static void put_place(struct json_writer *w, const char *bundle_key, const char *position_key,
                      uint64_t ordinal)
{
    if (ordinal == PLC_ABSENT) {
        json_put_str(w, bundle_key, NULL);
        json_put_str(w, position_key, NULL);
    } else {
        json_put_u64(w, bundle_key, plc_bundle_of(ordinal));
        json_put_u64(w, position_key, ordinal % PLC_BUNDLE_OPS);
    }
}

static void print_difference(void *context, const struct plc_difference *d)
{
    struct differences *all = context;
    struct cli *cli = all->cli;
    struct json_writer *w = &cli->figures;
    const char *kind = plc_difference_name(d->kind);
    uint64_t ordinal = d->ordinals[d->ordinals[0] == PLC_ABSENT];

    if (++all->counts[d->kind] <= DIFFERENCES_SHOWN || args_has(&cli->args, &OPT_VERBOSE))
        cli_line(cli, "%-9s %" PRIu64 ":%-4" PRIu64 "  %.*s %.*s%s%s", kind, plc_bundle_of(ordinal),
                 ordinal % PLC_BUNDLE_OPS, SLICE_ARGS(d->did), SLICE_ARGS(d->cid),
                 d->detail ? ": " : "", d->detail ? d->detail : "");
    else if (all->counts[d->kind] == DIFFERENCES_SHOWN + 1)
        cli_line(cli, "%-9s and more, which --verbose lists", kind);
    json_open(w, NULL, '{');
    json_put_str(w, "kind", kind);
    json_put_str(w, "detail", d->detail);
    json_put_text(w, "did", d->did);
    json_put_text(w, "cid", d->cid);
    json_put_text(w, "created_at", d->created_at);
    put_place(w, "bundle", "position", d->ordinals[0]);
    put_place(w, "other_bundle", "other_position", d->ordinals[1]);
    json_close(w, '}');
}

static bool compare_with_archive(struct cli *cli, struct error *err)
{
    const struct plc_compare_options options = { cli_plc_dir(cli), cli_operand(cli, 0),
                                                 options_http(&cli->args), print_difference,
                                                 &(struct differences){ .cli = cli } };
    struct plc_compare_result result;

    json_open(&cli->figures, "differences", '[');
    bool ok = plc_compare(&options, &cli->reporter, &result, err);
    json_close(&cli->figures, ']');
    if (!ok)
        return false;
    json_put_u64(&cli->figures, "bundles", result.bundles);
    json_put_u64(&cli->figures, "other_bundles", result.other_bundles);
    json_put_u64(&cli->figures, "common", result.common);
    cli_summary(cli, "the indexes agree on %s; this archive has %s, and the other %s",
                human_count(result.common, "bundle").text, human_number(result.bundles).text,
                human_number(result.other_bundles).text);
    return true;
}

static bool compare_with_directory(struct cli *cli, struct error *err)
{
    const struct plc_completeness_options options = {
        .dir = cli_plc_dir(cli),
        .directory = args_text(&cli->args, &OPT_DIRECTORY),
        .after = args_number(&cli->args, &OPT_AFTER_SEQ),
        .http = cli_plc_paced_http(cli),
    };
    struct plc_completeness_result result;
    bool ok = plc_check_completeness(&options, &cli->reporter, &result, err);

    if (!result.started)
        return ok;
    json_put_u64(&cli->figures, "held", result.held);
    json_put_u64(&cli->figures, "missing", result.missing);
    json_put_u64(&cli->figures, "behind", result.behind);
    json_put_u64(&cli->figures, "seq", result.seq);
    json_put_u64(&cli->figures, "last_seq", result.last_seq);
    cli_summary(cli,
                "the archive has %s, lacks %s and is behind by %s%s; go on with --after %" PRIu64,
                human_count(result.held, "operation").text, human_number(result.missing).text,
                result.behind > 0 ? "at least " : "", human_number(result.behind).text, result.seq);
    return ok;
}

bool run_plc_compare(struct cli *cli, struct error *err)
{
    bool has_directory = args_has(&cli->args, &OPT_DIRECTORY);
    bool has_archive = cli_operand(cli, 0) != NULL;

    if (has_directory == has_archive)
        return error_set(err, &FAULT_USAGE, "give either another archive or --directory URL");
    if (has_directory)
        return compare_with_directory(cli, err);
    if (args_has(&cli->args, &OPT_AFTER_SEQ) || args_has(&cli->args, &OPT_RATE))
        return error_set(err, &FAULT_USAGE, "--after and --rate go only with --directory");
    return compare_with_archive(cli, err);
}
