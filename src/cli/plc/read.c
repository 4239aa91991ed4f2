/* The plc commands that show what an archive holds. */
#include <inttypes.h>
#include <stdio.h>

#include "archivist/plc/dids/resolve.h"
#include "archivist/plc/repo/repo.h"
#include "handlers.h"

const struct cli_option OPT_AFTER = {
    .name = "after",
    .value = "TIME",
    .help = "Only operations later than this date or RFC 3339 time",
};
const struct cli_option OPT_BEFORE = {
    .name = "before",
    .value = "TIME",
    .help = "Only operations earlier than this",
};
const struct cli_option OPT_DID = {
    .name = "did",
    .value = "DID",
    .help = "Only the operations of this DID. May be repeated",
};
const struct cli_option OPT_MEMPOOL = {
    .name = "mempool",
    .help = "Include the operations that are not sealed yet",
};
const struct cli_option OPT_RESOLVE_LOG = {
    .name = "log",
    .help = "Print the audit log instead",
};
const struct cli_option OPT_UNCHECKED = {
    .name = "unchecked",
    .help = "Answer from every operation, checking no signature and noticing no gap",
};

static void print_times(struct cli *cli, const struct plc_status *status)
{
    struct json_writer *w = &cli->figures;
    int64_t behind = instant_now().seconds - status->last.at.seconds;

    json_put_str(w, "first_time", status->has_operations ? status->first.spelling.text : NULL);
    json_put_str(w, "last_time", status->has_operations ? status->last.spelling.text : NULL);
    if (!status->has_operations) {
        json_put_str(w, "behind_seconds", NULL);
        return;
    }
    behind = MAX(behind, 0);
    json_put_i64(w, "behind_seconds", behind);
    cli_line(cli, "first    %s", status->first.spelling.text);
    cli_line(cli, "last     %s", status->last.spelling.text);
    cli_line(cli, "behind   %s", human_duration((uint64_t)behind).text);
}

static void print_status(struct cli *cli, const struct plc_index *index,
                         const struct plc_status *status)
{
    struct json_writer *w = &cli->figures;
    struct plc_sizes sizes = plc_index_sizes(index);
    struct digest head = plc_index_head(index);
    uint64_t sealed = index->entries.len * PLC_BUNDLE_OPS;

    json_put_str(w, "origin", index->origin.data);
    cli_plc_put_head(cli, &head);
    json_put_u64(w, "bundles", index->entries.len);
    json_put_u64(w, "operations", sealed + status->pending);
    json_put_u64(w, "compressed_bytes", sizes.file);
    json_put_u64(w, "uncompressed_bytes", sizes.content);
    json_put_u64(w, "mempool_operations", status->pending);
    json_put_u64(w, "mempool_bytes", status->pending_size);
    json_put_str(w, "updated_at", index->updated.spelling.text);

    cli_line(cli, "origin   %s", index->origin.len > 0 ? index->origin.data : "not recorded");
    cli_line(cli, "head     %s", head.len > 0 ? digest_hex(&head).text : "none yet");
    cli_line(cli, "bundles  %s, with %s in %s (%s uncompressed)",
             human_number(index->entries.len).text, human_count(sealed, "operation").text,
             human_size(sizes.file).text, human_size(sizes.content).text);
    cli_line(cli, "mempool  %s in %s", human_count(status->pending, "operation").text,
             human_size(status->pending_size).text);
    print_times(cli, status);
}

bool run_plc_status(struct cli *cli, struct error *err)
{
    struct plc_repo repo = { 0 };
    struct plc_status status;
    bool ok = plc_repo_open(&repo, cli_plc_dir(cli), err) &&
              plc_repo_status(&repo, &cli->reporter, &status, err);

    if (ok)
        print_status(cli, &repo.index, &status);
    plc_repo_close(&repo);
    return ok;
}

static void list_bundle(struct cli *cli, const struct plc_index *index, size_t i)
{
    const struct plc_entry *entry = &index->entries.items[i];
    const struct plc_facts *facts = &entry->facts;

    if (cli->json) {
        plc_index_write_entry(index, i, cli_row_begin(cli));
        cli_row_end(cli);
    }
    cli_line(cli, "%06" PRIu64 "  %s  %s  %5" PRIu64 " DIDs  %8s  %s", entry->number,
             instant_format(facts->start.at, 3).text, instant_format(facts->end.at, 3).text,
             facts->did_count, human_size(facts->file_size).text, digest_hex(&entry->hash).text);
}

bool run_plc_ls(struct cli *cli, struct error *err)
{
    struct plc_repo repo = { 0 };
    struct plc_selection selection = { 0 };
    struct plc_range span = { 0 };
    bool ok = cli_plc_selection(cli, &selection, err) &&
              plc_repo_open(&repo, cli_plc_dir(cli), err) &&
              plc_selection_span(&selection, &repo.index, &span, err);

    for (uint64_t number = span.first; ok && number <= span.last; number++) {
        if (plc_selection_has(&selection, number))
            list_bundle(cli, &repo.index, number - 1);
    }
    ok = ok && plc_repo_check(&repo, &cli->reporter, err);
    plc_selection_free(&selection);
    plc_repo_close(&repo);
    return ok;
}

/* Sets *bound to `room` if the option was given. A date alone means its first instant in UTC. */
static bool read_bound(const struct args *args, const struct cli_option *option,
                       struct instant *room, const struct instant **bound, struct error *err)
{
    const char *text = args_text(args, option);
    struct instant_text midnight;

    if (!text)
        return true;
    *bound = room;
    snprintf(midnight.text, sizeof midnight.text, "%.11sT00:00:00Z", text);
    return instant_parse(slice_str(text), room) || instant_parse(slice_str(midnight.text), room) ||
           args_reject(args, option, "a time such as 2025-01-31 or 2025-01-31T12:00:00Z", err);
}

static bool read_dids(const struct args *args, struct map *dids, struct error *err)
{
    const struct argument *given = NULL;

    while ((given = args_next(args, &OPT_DID, given))) {
        if (!map_insert(dids, slice_str(given->text), NULL, err))
            return false;
    }
    return true;
}

bool run_plc_export(struct cli *cli, struct error *err)
{
    const struct args *args = &cli->args;
    struct plc_export_options options = {
        .mempool = args_has(args, &OPT_MEMPOOL),
        .jobs = cli->jobs,
    };
    struct instant after;
    struct instant before;
    bool ok = cli_plc_selection(cli, &options.bundles, err) &&
              read_dids(args, &options.dids, err) &&
              read_bound(args, &OPT_AFTER, &after, &options.after, err) &&
              read_bound(args, &OPT_BEFORE, &before, &options.before, err);

    if (ok && args_has(args, &OPT_DID) && !args_has(args, &OPT_BUNDLES))
        ok = plc_export_dids(cli_plc_dir(cli), &options, &cli->data, &cli->reporter, err);
    else if (ok)
        ok = plc_export(cli_plc_dir(cli), &options, &cli->data, &cli->reporter, err);
    map_free(&options.dids);
    plc_selection_free(&options.bundles);
    return ok;
}

bool run_plc_resolve(struct cli *cli, struct error *err)
{
    const struct plc_resolve_options options = {
        .dir = cli_plc_dir(cli),
        .question = args_has(&cli->args, &OPT_RESOLVE_LOG) ? PLC_AUDIT_LOG : PLC_DOCUMENT,
        .unchecked = args_has(&cli->args, &OPT_UNCHECKED),
        .jobs = cli->jobs,
    };
    struct json_writer w = { .out = &cli->unwritten, .indent = !cli->json };

    if (!plc_resolve(&options, cli_operand(cli, 0), &w, &cli->reporter, err))
        return false;
    buf_add_char(w.out, '\n');
    return true;
}
