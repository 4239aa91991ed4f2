/* The commands that make a BagIt bag, and that update one. */
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "archivist/bag/make/make.h"
#include "handlers.h"

const struct cli_option OPT_MAKE_ALGORITHM = {
    .name = "algorithm",
    .value = "NAME",
    .help = "Have a manifest in this digest, such as md5, sha256, sha512, sha3_256 or blake2b. May "
            "be repeated",
};
const struct cli_option OPT_INFO = {
    .name = "info",
    .value = "'LABEL: VALUE'",
    .help = "Set a tag of bag-info.txt or, without a value, remove it. May be repeated",
};
const struct cli_option OPT_IN_PLACE = {
    .name = "in-place",
    .help = "Turn SRC itself into a bag, by moving its files into SRC/data",
};
const struct cli_option OPT_ACCEPT_CHANGES = {
    .name = "accept-changes",
    .help = "List the files that were changed, added or removed, and take them as they are now",
};
const struct cli_option OPT_PROFILE = {
    .name = "profile",
    .value = "FILE",
    .kind = VALUE_FILE,
    .help = "Require the bag to meet this BagIt Profile",
    .takes_one = true,
};

bool cli_load_profile(struct cli *cli, struct bag_profile *profile, struct error *err)
{
    const char *path = args_text(&cli->args, &OPT_PROFILE);
    struct file file = { 0 };

    *profile = (struct bag_profile){ 0 };
    if (!path)
        return true;
    if (!file_open(&file, &DIR_CURRENT, path, O_RDONLY, err)) {
        err->fault = &FAULT_USAGE;
        return strstr(path, "://") && error_hint(err, "download the profile, and name the file.");
    }

    bool ok = bag_profile_read(profile, &file.reader, path, &cli->reporter, err);
    file_close(&file);
    return ok;
}

/* The options, with what they point to. It must not move. */
struct making {
    struct bag_make_options options;
    struct bag_profile profile;
    const char **info;
    struct cli_excludes excludes;
};

static bool making_open(struct cli *cli, struct making *m, struct error *err)
{
    struct bag_make_options *options = &m->options;

    *m = (struct making){ .options = { .jobs = cli->jobs, .medium = cli->medium } };
    if (!options_digests(&cli->args, &OPT_MAKE_ALGORITHM, &options->kinds, err) ||
        !cli_load_profile(cli, &m->profile, err))
        return false;
    options->profile = m->profile.document ? &m->profile : NULL;
    options->accept_changes = args_has(&cli->args, &OPT_ACCEPT_CHANGES);
    options->info = m->info = args_all(&cli->args, &OPT_INFO, &options->info_count, err);
    return m->info && cli_read_excludes(cli, &OPT_EXCLUDE, &m->excludes, &options->excludes, err);
}

static void making_close(struct making *m)
{
    bag_profile_free(&m->profile);
    free(m->info);
    cli_excludes_free(&m->excludes);
}

/* Also appends "a bag of 3 files (1.2 MB), in md5 and sha512". */
static void put_figures(struct cli *cli, const struct bag_make_result *result, struct buf *text)
{
    const char *separator = ", in ";

    buf_printf(text, "a bag of %s (%s)", human_count(result->files, "file").text,
               human_size(result->bytes).text);
    json_put_u64(&cli->figures, "files", result->files);
    json_put_u64(&cli->figures, "bytes", result->bytes);
    json_open(&cli->figures, "algorithms", '[');
    for (enum hash_kind kind = 0; kind < HASH_KINDS; kind++) {
        if (!(result->kinds & HASH_BIT(kind)))
            continue;
        json_put_str(&cli->figures, NULL, hash_name(kind));
        buf_printf(text, "%s%s", separator, hash_name(kind));
        separator = " and ";
    }
    json_close(&cli->figures, ']');
}

static bool check_operands(const struct cli *cli, struct error *err)
{
    if (args_has(&cli->args, &OPT_IN_PLACE) && cli_operand(cli, 1))
        return error_set(err, &FAULT_USAGE, "--in-place takes one directory, and no OUT");
    if (!args_has(&cli->args, &OPT_IN_PLACE) && !(cli_operand(cli, 1) && *cli_operand(cli, 1)))
        return error_set(err, &FAULT_USAGE, "name the bag to make, or give --in-place");
    return args_exclusive(&cli->args, &OPT_IN_PLACE, &OPT_EXCLUDE, err) &&
           args_exclusive(&cli->args, &OPT_IN_PLACE, &OPT_EXCLUDE_FROM, err) &&
           args_exclusive(&cli->args, &OPT_IN_PLACE, &OPT_ONE_FILE_SYSTEM, err);
}

static bool create(struct cli *cli, const struct bag_make_options *options,
                   struct bag_make_result *result, struct error *err)
{
    const char *source = cli_operand(cli, 0);
    const char *out = cli_operand(cli, 1);

    if (!out)
        return bag_create_in_place(options, source, &cli->reporter, result, err);
    if (!cli->prints_bytes)
        return bag_create(options, source, out, &cli->reporter, result, err);
    if (isatty(STDOUT_FILENO))
        return error_set(err, &FAULT_USAGE, "a tar is not written to a terminal");
    return bag_create_stream(options, source, &cli->data, STDOUT_FILENO, &cli->reporter, result,
                             err);
}

bool run_bag_create(struct cli *cli, struct error *err)
{
    struct bag_make_result result = { 0 };
    struct making making;
    struct buf bag = { 0 };

    cli->prints_bytes = cli_operand(cli, 1) && strcmp(cli_operand(cli, 1), "-") == 0;
    if (!check_operands(cli, err))
        return false;

    bool ok = making_open(cli, &making, err) && create(cli, &making.options, &result, err);
    making_close(&making);
    if (!ok || cli->prints_bytes)
        return ok;
    if (result.done)
        put_figures(cli, &result, &bag);
    cli_summary(cli, "made %s", result.done ? buf_str(&bag) : "no bag");
    buf_free(&bag);
    return true;
}

static void summarise_update(struct cli *cli, const struct bag_make_result *result)
{
    struct buf text = { 0 };

    buf_add_str(&text, result->written > 0 ? "updated " : "nothing to change in ");
    put_figures(cli, result, &text);
    json_put_u64(&cli->figures, "written", result->written);
    json_put_u64(&cli->figures, "changes", result->changes);
    if (result->changes > 0)
        buf_printf(&text, "; accepted %s", human_count(result->changes, "change").text);
    cli_summary(cli, "%s", buf_str(&text));
    buf_free(&text);
}

bool run_bag_update(struct cli *cli, struct error *err)
{
    struct bag_make_result result;
    struct making making;
    bool ok = making_open(cli, &making, err) &&
              bag_update(&making.options, cli_operand(cli, 0), &cli->reporter, &result, err);

    making_close(&making);
    if (ok && result.done)
        summarise_update(cli, &result);
    else if (ok)
        cli_summary(cli, "NOT updated: %s", human_count(cli->reporter.errors, "fault").text);
    return ok;
}
