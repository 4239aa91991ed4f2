/* The options and figures that several plc commands share. */
#include "handlers.h"

const struct cli_option OPT_PLC_DIR = {
    .name = "dir",
    .letter = 'C',
    .value = "DIR",
    .kind = VALUE_DIR,
    .variable = "ARCHIVIST_PLC_DIR",
    .help = "The archive (default: the current directory)",
};
const struct cli_option OPT_BUNDLES = {
    .name = "bundles",
    .value = "A-B",
    .help = "Only these bundles: 7, 1-20, 100- or -20",
};

const char *cli_plc_dir(const struct cli *cli)
{
    const char *dir = args_text(&cli->args, &OPT_PLC_DIR);

    return dir ? dir : ".";
}

static bool read_side(struct slice text, uint64_t *number)
{
    return text.len == 0 || (slice_to_u64(text, number) && *number > 0);
}

bool cli_plc_range(const struct cli *cli, struct plc_range *range, struct error *err)
{
    const char *text = args_text(&cli->args, &OPT_BUNDLES);
    struct slice first;

    *range = (struct plc_range){ 0, 0 };
    if (!text)
        return true;

    struct slice last = slice_str(text);
    if (!slice_cut(&last, '-', &first))
        last = first;
    if (first.len + last.len > 0 && read_side(first, &range->first) &&
        read_side(last, &range->last) && (range->last == 0 || range->first <= range->last))
        return true;
    return args_reject(&cli->args, &OPT_BUNDLES, "a range such as 1-20, counted from 1", err);
}

void cli_plc_put_head(struct cli *cli, const struct digest *head)
{
    json_put_str(&cli->figures, "head", head->len > 0 ? digest_hex(head).text : NULL);
}
