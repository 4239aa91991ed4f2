/* The bag commands that add a version. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "archivist/bag/bendo/edit.h"
#include "handlers.h"

const struct cli_option OPT_SET = {
    .name = "set",
    .help = "Start from no slots, instead of the previous version's",
};
const struct cli_option OPT_CREATOR = {
    .name = "creator",
    .value = "NAME",
    .variable = "LOGNAME",
    .help = "Who is making the change",
};
const struct cli_option OPT_NOTE = { .name = "note", .value = "TEXT", .help = "Why" };
const struct cli_option OPT_BUNDLE_SIZE = {
    .name = "bundle-size",
    .value = "SIZE",
    .kind = VALUE_SIZE,
    .least = 1,
    .preset = BAG_BUNDLE_SIZE_DEFAULT,
    .help = "Start a new bundle after this many bytes of blobs, such as 2GB",
};
const struct cli_option OPT_DELETE_FORCE = {
    .name = "force",
    .help = "Also drop files in those bundles that the item does not list",
};

static struct bag_edit_options edit_options(const struct cli *cli)
{
    const char *creator = args_text(&cli->args, &OPT_CREATOR);
    const char *note = args_text(&cli->args, &OPT_NOTE);

    return (struct bag_edit_options){
        .store = cli_operand(cli, 0),
        .item = cli_operand(cli, 1),
        .creator = creator ? creator : "archivist",
        .note = note ? note : "",
        .bundle_size = args_number(&cli->args, &OPT_BUNDLE_SIZE),
        .jobs = cli->jobs,
    };
}

/* False if there is no new version to tell of. */
static bool put_figures(struct cli *cli, const struct bag_edit_result *result)
{
    if (result->version == 0) {
        cli_summary(cli, "nothing was changed");
        return false;
    }
    json_put_u64(&cli->figures, "version", result->version);
    json_put_u64(&cli->figures, "blobs", result->blobs);
    json_put_u64(&cli->figures, "bytes", result->bytes);
    json_put_u64(&cli->figures, "bundles", result->bundles);
    return true;
}

bool run_bag_write(struct cli *cli, struct error *err)
{
    struct bag_edit_options options = edit_options(cli);
    struct bag_edit_result result;
    struct cli_excludes held = { 0 };
    bool ok = options_check_directory(options.store, err) &&
              cli_read_excludes(cli, &OPT_EXCLUDE, &held, &options.excludes, err);

    ok = ok && bag_write(&options, cli->args.operands.items + 2, cli->args.operands.len - 2,
                         args_has(&cli->args, &OPT_SET), &cli->reporter, &result, err);
    cli_excludes_free(&held);
    if (!ok)
        return false;
    if (!put_figures(cli, &result))
        return true;
    json_put_u64(&cli->figures, "files", result.files);
    json_put_u64(&cli->figures, "mended", result.mended);

    char mended[64] = "";
    if (result.mended > 0)
        snprintf(mended, sizeof mended, " and %.40s mended", human_number(result.mended).text);
    cli_summary(cli, "wrote version %" PRIu64 " of %s: %s, as %s%s (%s) in %s%s", result.version,
                options.item, human_count(result.files, "file").text,
                human_count(result.blobs - result.mended, "new blob").text, mended,
                human_size(result.bytes).text, human_count(result.bundles, "bundle").text,
                cli_fault_note(cli).text);
    return true;
}

bool run_bag_delete(struct cli *cli, struct error *err)
{
    const struct bag_edit_options options = edit_options(cli);
    size_t count = cli->args.operands.len - 2;
    uint64_t *ids = mem_alloc(count, sizeof *ids, err);
    struct bag_edit_result result;
    bool ok = ids != NULL;

    for (size_t i = 0; ok && i < count; i++)
        ok = slice_to_u64(slice_str(cli_operand(cli, i + 2)), &ids[i]) ||
             error_set(err, &FAULT_USAGE, "'%s' is not a blob's number; 'bag ls' shows them",
                       cli_operand(cli, i + 2));
    ok = ok && bag_delete(&options, ids, count, args_has(&cli->args, &OPT_DELETE_FORCE),
                          &cli->reporter, &result, err);
    free(ids);
    if (!ok || !put_figures(cli, &result))
        return ok;
    json_put_u64(&cli->figures, "deleted", result.deleted);
    json_put_u64(&cli->figures, "removed_bundles", result.removed_bundles);
    cli_summary(cli, "wrote version %" PRIu64 " of %s: deleted %s, moved %s and removed %s",
                result.version, options.item, human_count(result.deleted, "blob").text,
                human_number(result.blobs).text,
                human_count(result.removed_bundles, "bundle").text);
    return true;
}
