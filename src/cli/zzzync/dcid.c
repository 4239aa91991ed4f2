/* The command that computes the DCID of a manifest. */
#include <inttypes.h>

#include "archivist/core/stream/lines.h"
#include "archivist/core/stream/text.h"
#include "archivist/zzzync/zzzync.h"
#include "handlers.h"

enum {
    ADDRESS_LINE_MAX = 4096
};

const struct cli_option OPT_MANIFEST_FILE = {
    .name = "file",
    .value = "FILE",
    .kind = VALUE_FILE,
    .help = "Take the manifest from this block, or from this log. May be repeated",
};

static bool print(struct cli *cli, const struct cid *manifest, struct error *err)
{
    struct dcid dcid;

    if (!dcid_of(cid_bytes(manifest), &dcid, err))
        return false;
    cli_line(cli, "%s", cid_text(cid_bytes(&dcid.cid)).text);
    if (cli->json) {
        struct json_writer *w = cli_row_begin(cli);

        json_put_str(w, "manifest", cid_text(cid_bytes(manifest)).text);
        json_put_str(w, "dcid", cid_text(cid_bytes(&dcid.cid)).text);
        cli_row_end(cli);
    }
    return true;
}

static bool print_address(struct cli *cli, struct slice address, struct error *err)
{
    struct cid manifest;

    return cid_parse_address(slice_trim(address), &manifest, err) && print(cli, &manifest, err);
}

/* Stops at a bad line, so that those printed still answer those read one for one. */
static bool print_lines(struct cli *cli, struct error *err)
{
    struct file in;
    struct text_reader text = { 0 };
    struct lines lines = { 0 };
    struct slice line;
    bool any = false;
    bool ok = cli_open_input(cli, &in, "-", err) && text_reader_open(&text, &in.reader, err);

    lines_start(&lines, &text.reader, LINES_ANY, ADDRESS_LINE_MAX);
    while (ok && (ok = lines_next(&lines, &line, err)) && line.data && !cli->write_failed) {
        if (slice_trim(line).len == 0)
            continue;
        ok = print_address(cli, line, err) || error_wrap(err, "line %" PRIu64, lines.number);
        any = true;
    }
    lines_free(&lines);
    text_reader_close(&text);
    return ok && (any || error_set(err, &FAULT_USAGE, "no CID was given"));
}

/* Likewise stops at a damaged file. */
static bool print_files(struct cli *cli, struct error *err)
{
    const struct argument *given = NULL;
    struct cid manifest;

    while ((given = args_next(&cli->args, &OPT_MANIFEST_FILE, given))) {
        if (!basal_read_manifest_cid(given->text, cli->jobs, &cli->reporter, &manifest, err))
            return false;
        if (manifest.len == 0)
            break;
        if (!print(cli, &manifest, err))
            return false;
    }
    return true;
}

bool run_dcid_compute(struct cli *cli, struct error *err)
{
    bool has_files = args_has(&cli->args, &OPT_MANIFEST_FILE);

    if (has_files && cli->args.operands.len > 0)
        return error_set(err, &FAULT_USAGE, "give either CIDs or --file");
    if (has_files)
        return print_files(cli, err);
    for (size_t i = 0; i < MAX(cli->args.operands.len, 1); i++) {
        const char *operand = cli_operand(cli, i);
        bool is_stdin = !operand || strcmp(operand, "-") == 0;
        bool ok = is_stdin ? print_lines(cli, err) : print_address(cli, slice_str(operand), err);

        if (!ok)
            return false;
    }
    return true;
}
