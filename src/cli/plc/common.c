/* The options and figures that several plc commands share. */
#include "archivist/plc/repo/activity.h"
#include "handlers.h"

enum {
    STALLED_SECONDS = 60 * 60
};

const struct cli_option OPT_PLC_DIR = {
    .name = "dir",
    .letter = 'C',
    .value = "DIR",
    .kind = VALUE_DIR,
    .variable = "ARCHIVIST_PLC_DIR",
    .help = "The archive (default: the current directory)",
    .takes_one = true,
};
const struct cli_option OPT_BUNDLES = {
    .name = "bundles",
    .value = "A-B",
    .help = "Only these bundles: 7, 1-20, 100- or -20. May be repeated",
};

const char *cli_plc_dir(const struct cli *cli)
{
    const char *dir = args_text(&cli->args, &OPT_PLC_DIR);

    return dir ? dir : ".";
}

bool cli_plc_writer_failed(struct cli *cli, struct error *err)
{
    struct error ignored;
    int64_t idle;

    if (err->fault != &FAULT_LOCKED || !plc_idle_seconds(cli_plc_dir(cli), &idle, &ignored))
        return false;
    if (idle >= STALLED_SECONDS) {
        error_suffix(err, ", and the archive has made no progress for %s",
                     human_count((uint64_t)idle / STALLED_SECONDS, "hour").text);
        return false;
    }
    if (!cli->quiet || cli->json)
        return false;
    cli->status = status_worse(cli->status, err->fault->status);
    return true;
}

static bool read_side(struct slice text, uint64_t *number)
{
    return text.len == 0 || (slice_to_u64(text, number) && *number > 0);
}

static bool read_range(const char *text, struct plc_range *range)
{
    struct slice last = slice_str(text);
    struct slice first;

    *range = (struct plc_range){ 0, 0 };
    if (!slice_cut(&last, '-', &first))
        last = first;
    if (first.len + last.len == 0)
        return false;
    if (!read_side(first, &range->first) || !read_side(last, &range->last))
        return false;
    return range->last == 0 || range->first <= range->last;
}

bool cli_plc_selection(const struct cli *cli, struct plc_selection *selection, struct error *err)
{
    const struct argument *given = NULL;

    while ((given = args_next(&cli->args, &OPT_BUNDLES, given))) {
        struct plc_range *range = array_push(&selection->ranges, err);

        if (!range)
            return false;
        if (!read_range(given->text, range))
            return args_reject_value(given, "a range such as 1-20, counted from 1", err);
    }
    return true;
}

void cli_plc_put_head(struct cli *cli, const struct digest *head)
{
    json_put_str(&cli->figures, "head", head->len > 0 ? digest_hex(head).text : NULL);
}
