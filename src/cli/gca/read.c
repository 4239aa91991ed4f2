/* The commands that read a pack. */
#include <stdio.h>

#include "../handler/auditing.h"
#include "archivist/gca/read/read.h"
#include "handlers.h"

const struct cli_option OPT_FULL = {
    .name = "full",
    .help = "Also hash and decode every file",
};
const struct cli_option OPT_PRIVILEGES = {
    .name = "privileges",
    .help = "Also restore what grants privilege: setuid, setgid, capabilities and security labels",
};

/* The operands from `first` on. */
static struct gca_selection selection_from(const struct cli *cli, size_t first)
{
    return (struct gca_selection){ cli->args.operands.items + first,
                                   cli->args.operands.len - first };
}

bool run_gca_unpack(struct cli *cli, struct error *err)
{
    const struct gca_unpack_options options = {
        .pack = cli_operand(cli, 0),
        .dest = cli_operand(cli, 1),
        .snapshot = args_number(&cli->args, &OPT_SNAPSHOT),
        .selection = selection_from(cli, 2),
        .privileges = args_has(&cli->args, &OPT_PRIVILEGES),
        .force = args_has(&cli->args, &OPT_OVERWRITE),
        .jobs = cli->jobs,
    };
    struct gca_totals totals;

    if (!options_check_directory(options.dest, err) ||
        !gca_unpack(&options, &cli->reporter, &totals, err))
        return false;
    put_gca_totals(cli, &totals);
    cli_summary(cli, "restored %s (%s)%s", human_count(totals.files, "file").text,
                human_size(totals.bytes).text, cli_fault_note(cli).text);
    return true;
}

static struct human earlier_note(const struct gca_totals *totals)
{
    struct human note = { "" };

    if (totals->snapshots > 1)
        snprintf(note.text, sizeof note.text, ", and %.50s",
                 human_count(totals->snapshots - 1, "earlier snapshot").text);
    return note;
}

static bool verify(struct cli *cli, struct cli_check *check, bool full, struct error *err)
{
    const struct gca_verify_options options = {
        .path = check->path,
        .full = full,
        .jobs = check->jobs,
        .medium = cli->medium,
        .fingerprint = check->fingerprint,
    };
    struct gca_totals totals;

    if (!gca_verify(&options, check->reporter, &totals, err))
        return false;
    check->facts = (struct audit_facts){ .bundles = totals.buckets,
                                         .files = totals.files,
                                         .bytes = totals.bytes,
                                         .algorithms = HASH_BIT(HASH_SHA256) };
    json_put_bool(&cli->figures, "full", options.full);
    put_gca_totals(cli, &totals);
    json_put_u64(&cli->figures, "buckets", totals.buckets);
    json_put_u64(&cli->figures, "snapshots", totals.snapshots);
    if (cli->reporter.errors > 0)
        cli_summary(cli, "NOT intact: %s", human_count(cli->reporter.errors, "fault").text);
    else
        cli_summary(cli, "%s: %s in %s%s%s", options.full ? "intact" : "consistent",
                    human_count(totals.files, "file").text,
                    human_count(totals.buckets, "bucket").text, earlier_note(&totals).text,
                    options.full ? "" : "; their contents are checked only with --full");
    return true;
}

bool cli_check_gca(struct cli *cli, struct cli_check *check, struct error *err)
{
    return verify(cli, check, true, err);
}

bool run_gca_verify(struct cli *cli, struct error *err)
{
    struct cli_check check = cli_check_of(cli);

    return verify(cli, &check, args_has(&cli->args, &OPT_FULL), err);
}

static void list_as_json(void *context, const struct gca_list_item *item)
{
    const struct attributes *attributes = &item->attributes;
    struct json_writer *w = cli_row_begin(context);

    json_put_str(w, "path", item->path);
    json_put_str(w, "type", gca_kind_word(item->kind));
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
    if (attributes->has_owner) {
        json_put_u64(w, "uid", attributes->owner.user);
        json_put_u64(w, "gid", attributes->owner.group);
    }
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

bool run_gca_ls(struct cli *cli, struct error *err)
{
    const struct gca_selection selection = selection_from(cli, 1);

    return gca_list(cli_operand(cli, 0), args_number(&cli->args, &OPT_SNAPSHOT), &selection,
                    cli->json ? list_as_json : list_as_text, cli, &cli->reporter, err);
}

bool run_gca_cat(struct cli *cli, struct error *err)
{
    return gca_cat(cli_operand(cli, 0), args_number(&cli->args, &OPT_SNAPSHOT), cli_operand(cli, 1),
                   &cli->data, &cli->reporter, err);
}
