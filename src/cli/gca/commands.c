#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "../handler/cli.h"
#include "../handler/options.h"
#include "../handler/verifiers.h"
#include "archivist/gca/pack/pack.h"
#include "archivist/gca/read/read.h"

enum {
    ZLIB_LEVEL_MAX = 9
};

static const struct cli_option OPT_BUCKETS = {
    .name = "buckets",
    .value = "N",
    .kind = VALUE_NUMBER,
    .least = 1,
    .most = GCA_BUCKETS_MAX,
    .help = "Divide the files among N buckets (default: one for each GiB)",
};
static const struct cli_option OPT_CODEC = {
    .name = "codec",
    .value = "zstd|zlib|raw",
    .kind = VALUE_CHOICE,
    .help = "How to compress (default: zstd)",
};
static const struct cli_option OPT_LEVEL = {
    .name = "level",
    .value = "N",
    .kind = VALUE_NUMBER,
    .least = 1,
    .most = 19,
    .help = "From 1 to 19 for zstd (default: 3, or 9 with a dictionary), and to 9 for zlib "
            "(default: 6)",
};
static const struct cli_option OPT_DICTIONARY = {
    .name = "dictionary",
    .help = "Train a zstd dictionary, for trees of small files. gcc-ocf cannot unpack such a pack",
};
static const struct cli_option OPT_EXCLUDE = {
    .name = "exclude",
    .value = "GLOB",
    .help = "Leave out what matches: a name at any depth or, with a slash, a path from SRC. May be "
            "repeated",
};
static const struct cli_option OPT_FULL = {
    .name = "full",
    .help = "Also hash and decode every file",
};

static void put_totals(struct cli *cli, const struct gca_totals *totals)
{
    json_put_u64(&cli->figures, "files", totals->files);
    json_put_u64(&cli->figures, "directories", totals->dirs);
    json_put_u64(&cli->figures, "symlinks", totals->symlinks);
    json_put_u64(&cli->figures, "bytes", totals->bytes);
}

static void tell_pack(struct cli *cli, const struct gca_pack_result *result)
{
    const struct gca_totals *totals = &result->totals;

    put_totals(cli, totals);
    json_put_u64(&cli->figures, "duplicates", result->duplicates);
    json_put_u64(&cli->figures, "buckets", totals->buckets);
    json_put_u64(&cli->figures, "bucket_bytes", result->bucket_bytes);
    cli_summary(cli, "packed %s (%s) into %s (%s)%s", human_count(totals->files, "file").text,
                human_size(totals->bytes).text, human_count(totals->buckets, "bucket").text,
                human_size(result->bucket_bytes).text,
                cli->reporter.errors > 0 ? "; some were NOT packed" : "");
}

static bool run_pack(struct cli *cli, struct error *err)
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
    };
    struct gca_pack_result result;

    if (options.dictionary && options.codec != CODEC_ZSTD)
        return error_set(err, &FAULT_USAGE, "--dictionary needs --codec zstd");
    if (options.codec == CODEC_NONE && options.level > 0)
        return error_set(err, &FAULT_USAGE, "--codec raw has no levels");
    if (options.codec == CODEC_ZLIB && options.level > ZLIB_LEVEL_MAX)
        return args_reject(args, &OPT_LEVEL, "a number from 1 to 9 with zlib", err);

    const char **excludes = args_all(args, &OPT_EXCLUDE, &options.exclude_count, err);
    options.excludes = excludes;
    bool ok = excludes && gca_pack(&options, &cli->reporter, &result, err);
    if (ok)
        tell_pack(cli, &result);
    free(excludes);
    return ok;
}

static bool run_unpack(struct cli *cli, struct error *err)
{
    const struct gca_unpack_options options = {
        .pack = cli_operand(cli, 0),
        .dest = cli_operand(cli, 1),
        .paths = cli->args.operands.items + 2,
        .path_count = cli->args.operands.len - 2,
        .force = args_has(&cli->args, &OPT_OVERWRITE),
        .jobs = cli->jobs,
    };
    struct gca_totals totals;

    if (!gca_unpack(&options, &cli->reporter, &totals, err))
        return false;
    put_totals(cli, &totals);
    cli_summary(cli, "restored %s (%s)%s", human_count(totals.files, "file").text,
                human_size(totals.bytes).text, cli_fault_note(cli).text);
    return true;
}

static bool verify(struct cli *cli, const char *path, bool full, struct error *err)
{
    const struct gca_verify_options options = { .path = path, .full = full, .jobs = cli->jobs };
    struct gca_totals totals;

    if (!gca_verify(&options, &cli->reporter, &totals, err))
        return false;
    json_put_bool(&cli->figures, "full", options.full);
    put_totals(cli, &totals);
    json_put_u64(&cli->figures, "buckets", totals.buckets);
    if (cli->reporter.errors > 0)
        cli_summary(cli, "NOT intact: %s", human_count(cli->reporter.errors, "fault").text);
    else
        cli_summary(cli, "%s: %s in %s%s", options.full ? "intact" : "consistent",
                    human_count(totals.files, "file").text,
                    human_count(totals.buckets, "bucket").text,
                    options.full ? "" : "; their contents are checked only with --full");
    return true;
}

bool cli_verify_gca(struct cli *cli, const char *path, struct error *err)
{
    return verify(cli, path, true, err);
}

static bool run_gca_verify(struct cli *cli, struct error *err)
{
    return verify(cli, cli_operand(cli, 0), args_has(&cli->args, &OPT_FULL), err);
}

static void list_as_json(void *context, const struct gca_list_item *item)
{
    static const char *const kinds[] = { "file", "directory", "symlink" };
    const struct attributes *attributes = &item->attributes;
    struct json_writer *w = cli_row_begin(context);

    json_put_str(w, "path", item->path);
    json_put_str(w, "type", kinds[item->kind]);
    if (item->size)
        json_put_u64(w, "size", *item->size);
    if (item->sha256.len > 0)
        json_put_digest(w, "sha256", &item->sha256);
    if (item->stored_in)
        json_put_str(w, "stored_in", item->stored_in);
    if (item->target)
        json_put_str(w, "target", item->target);
    if (attributes->has_mode)
        json_put_u64(w, "mode", attributes->mode);
    if (attributes->has_modified)
        json_put_i64(w, "mtime", attributes->modified.seconds);
    cli_row_end(context);
}

static void list_as_text(void *context, const struct gca_list_item *item)
{
    const struct attributes *attributes = &item->attributes;
    char mode[8] = "-";

    if (attributes->has_mode)
        snprintf(mode, sizeof mode, "%04o", attributes->mode);
    cli_line(
        context, "%4s %14s  %-20s  %s%s%s", mode, item->size ? human_number(*item->size).text : "-",
        attributes->has_modified ? instant_format(attributes->modified, 0).text : "-", item->path,
        item->target            ? " -> "
        : item->kind == GCA_DIR ? "/"
                                : "",
        item->target ? item->target : "");
}

static bool run_ls(struct cli *cli, struct error *err)
{
    return gca_list(cli_operand(cli, 0), cli->json ? list_as_json : list_as_text, cli,
                    &cli->reporter, err);
}

static bool run_cat(struct cli *cli, struct error *err)
{
    return gca_cat(cli_operand(cli, 0), cli_operand(cli, 1), &cli->data, &cli->reporter, err);
}

static const struct command COMMANDS[] = {
    {
        .name = "gca pack",
        .run = run_pack,
        .summary = "Pack a directory into buckets and a manifest",
        .details = "OUT must be new or empty, and appears whole or not at all. Permissions, "
                   "modification times, symlinks and empty directories are kept.",
        .operands = "SRC OUT",
        .least = 2,
        .most = 2,
        .options = OPTIONS(&OPT_BUCKETS, &OPT_CODEC, &OPT_LEVEL, &OPT_DICTIONARY, &OPT_EXCLUDE),
        .example = "archivist gca pack photos photos.pack --exclude '*.tmp'",
    },
    {
        .name = "gca unpack",
        .run = run_unpack,
        .summary = "Restore a pack, or some paths from it",
        .details = "A file appears only once its hash has matched. From a damaged pack every "
                   "intact file is restored, and the others are named.",
        .operands = "PACKED DEST [PATH]...",
        .least = 2,
        .most = OPERANDS_ANY,
        .options = OPTIONS(&OPT_OVERWRITE),
        .example = "archivist gca unpack photos.pack restored 2024/june",
    },
    {
        .name = "gca verify",
        .run = run_gca_verify,
        .summary = "Check a pack, or a lone bucket",
        .details = "By default it holds the manifest against the buckets' indexes, and reads no "
                   "file's data.",
        .operands = "PACKED|FILE.gca",
        .least = 1,
        .most = 1,
        .options = OPTIONS(&OPT_FULL),
        .example = "archivist gca verify photos.pack --full",
    },
    {
        .name = "gca ls",
        .run = run_ls,
        .summary = "List what a pack holds",
        .operands = "PACKED",
        .least = 1,
        .most = 1,
        .output = OUTPUT_LISTING,
        .example = "archivist gca ls photos.pack",
    },
    {
        .name = "gca cat",
        .run = run_cat,
        .summary = "Check one file, and write it to standard output",
        .operands = "PACKED PATH",
        .least = 2,
        .most = 2,
        .output = OUTPUT_BYTES,
        .example = "archivist gca cat photos.pack notes.txt",
    },
};

const struct command_group GCA_COMMANDS = { "Directories packed into buckets (GCA1)", COMMANDS,
                                            COUNT_OF(COMMANDS) };
