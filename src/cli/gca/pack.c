/* The command that writes a pack. */
#include <inttypes.h>

#include "archivist/gca/pack/pack.h"
#include "handlers.h"

enum {
    ZLIB_LEVEL_MAX = 9
};

const struct cli_option OPT_BUCKETS = {
    .name = "buckets",
    .value = "N",
    .kind = VALUE_NUMBER,
    .least = 1,
    .most = GCA_BUCKETS_MAX,
    .help = "Divide the files among N buckets (default: one for each GiB)",
};
const struct cli_option OPT_CODEC = {
    .name = "codec",
    .value = "zstd|zlib|raw",
    .kind = VALUE_CHOICE,
    .help = "How to compress (default: zstd)",
};
const struct cli_option OPT_LEVEL = {
    .name = "level",
    .value = "N",
    .kind = VALUE_NUMBER,
    .least = 1,
    .most = 19,
    .help = "From 1 to 19 for zstd (default: 3, or 9 with a dictionary), and to 9 for zlib "
            "(default: 6)",
};
const struct cli_option OPT_DICTIONARY = {
    .name = "dictionary",
    .help = "Train a zstd dictionary, for trees of small files. gcc-ocf cannot unpack such a pack",
};
const struct cli_option OPT_PACK_DRY_RUN = {
    .name = "dry-run",
    .letter = 'n',
    .help = "Write nothing, and list what would be packed",
};
const struct cli_option OPT_UPDATE = {
    .name = "update",
    .help = "Add a snapshot to OUT, storing only new content. Creates OUT if need be",
};
const struct cli_option OPT_REHASH = {
    .name = "rehash",
    .help = "With --update, read even the files whose size, times and inode are unchanged",
};
const struct cli_option OPT_ALLOW_EMPTY = {
    .name = "allow-empty",
    .help = "With --update, make a snapshot even if SRC has lost all its files",
};

static void list_path(void *context, const char *path, enum gca_kind kind)
{
    cli_line(context, "%s%s", path, kind == GCA_DIR ? "/" : "");
}

static void summarise_dry_run(struct cli *cli, const struct gca_totals *totals)
{
    json_put_bool(&cli->figures, "dry_run", true);
    put_gca_totals(cli, totals);
    cli_summary(cli, "would pack %s (%s)%s", human_count(totals->files, "file").text,
                human_size(totals->bytes).text, cli_fault_note(cli).text);
}

static void summarise_update(struct cli *cli, const struct gca_pack_result *result,
                             const char *note)
{
    uint64_t before = MIN(result->bytes_before, result->bytes_after);

    json_put_u64(&cli->figures, "snapshot", result->snapshot);
    json_put_bool(&cli->figures, "new_snapshot", result->is_new_snapshot);
    json_put_u64(&cli->figures, "added", result->added);
    json_put_u64(&cli->figures, "changed", result->changed);
    json_put_u64(&cli->figures, "removed", result->removed);
    json_put_u64(&cli->figures, "grown_bytes", result->bytes_after - before);
    if (!result->is_new_snapshot) {
        cli_summary(cli, "nothing has changed since snapshot %" PRIu64 "%s", result->snapshot,
                    note);
        return;
    }
    cli_summary(cli,
                "snapshot %" PRIu64 ": %s (%s), %s added, %s changed, %s removed; the pack grew by "
                "%s to %s%s",
                result->snapshot, human_count(result->totals.files, "file").text,
                human_size(result->totals.bytes).text, human_number(result->added).text,
                human_number(result->changed).text, human_number(result->removed).text,
                human_size(result->bytes_after - before).text, human_size(result->bytes_after).text,
                note);
}

static void summarise_pack(struct cli *cli, const struct gca_pack_result *result)
{
    const struct gca_totals *totals = &result->totals;

    put_gca_totals(cli, totals);
    json_put_u64(&cli->figures, "duplicates", result->duplicates);
    json_put_u64(&cli->figures, "buckets", totals->buckets);
    json_put_u64(&cli->figures, "bucket_bytes", result->bucket_bytes);
    json_put_u64(&cli->figures, "pack_bytes", result->bytes_after);
    if (result->snapshot > 0) {
        summarise_update(cli, result, cli_fault_note(cli).text);
        return;
    }
    cli_summary(cli, "packed %s (%s) into %s and a manifest (%s)%s",
                human_count(totals->files, "file").text, human_size(totals->bytes).text,
                human_count(totals->buckets, "bucket").text, human_size(result->bytes_after).text,
                cli->reporter.errors > 0 ? "; some were NOT packed" : "");
}

bool run_gca_pack(struct cli *cli, struct error *err)
{
    static const enum codec codecs[] = { CODEC_ZSTD, CODEC_ZLIB, CODEC_NONE };
    const struct args *args = &cli->args;
    struct gca_pack_options options = {
        .source = cli_operand(cli, 0),
        .out = cli_operand(cli, 1),
        .buckets = (unsigned)args_number(args, &OPT_BUCKETS),
        .codec = codecs[args_number(args, &OPT_CODEC)],
        .level = (int)args_number(args, &OPT_LEVEL),
        .dictionary = args_has(args, &OPT_DICTIONARY),
        .jobs = cli->jobs,
        .update = args_has(args, &OPT_UPDATE),
        .rehash = args_has(args, &OPT_REHASH),
        .allow_empty = args_has(args, &OPT_ALLOW_EMPTY),
        .dry_run = args_has(args, &OPT_PACK_DRY_RUN) ? list_path : NULL,
        .context = cli,
    };
    struct gca_pack_result result;
    struct cli_excludes held = { 0 };

    if (!options_check_directory(options.out, err))
        return false;
    if ((options.rehash || options.allow_empty) && !options.update)
        return error_set(err, &FAULT_USAGE, "--%s needs --update",
                         options.rehash ? OPT_REHASH.name : OPT_ALLOW_EMPTY.name);
    if (options.dictionary && options.codec != CODEC_ZSTD)
        return error_set(err, &FAULT_USAGE, "--dictionary needs --codec zstd");
    if (options.codec == CODEC_NONE && options.level > 0)
        return error_set(err, &FAULT_USAGE, "--codec raw has no levels");
    if (options.codec == CODEC_ZLIB && options.level > ZLIB_LEVEL_MAX)
        return args_reject(args, &OPT_LEVEL, "a number from 1 to 9 with zlib", err);

    bool ok = cli_read_excludes(cli, &OPT_EXCLUDE, &held, &options.excludes, err) &&
              gca_pack_tree(&options, &cli->reporter, &result, err);
    if (ok && options.dry_run)
        summarise_dry_run(cli, &result.totals);
    else if (ok)
        summarise_pack(cli, &result);
    cli_excludes_free(&held);
    return ok;
}
