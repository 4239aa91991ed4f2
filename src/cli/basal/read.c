/* The basal commands that only read. Each verifies the whole log first. */
#include "../handler/auditing.h"
#include "archivist/basal/fingerprint.h"
#include "archivist/basal/ops.h"
#include "handlers.h"

const struct cli_option OPT_IDENTITY = {
    .name = "identity",
    .value = "FILE",
    .kind = VALUE_FILE,
    .help = "For a lone entry block: its identity's block",
    .takes_one = true,
};
const struct cli_option OPT_MANIFEST = {
    .name = "manifest",
    .value = "FILE",
    .kind = VALUE_FILE,
    .help = "For a lone entry block: its manifest's block",
    .takes_one = true,
};

/* Also frees the log. `read` is whether all went well so far. */
static bool verify(struct cli *cli, struct cli_check *check, struct basal_log *log, bool read,
                   struct error *err)
{
    bool is_own_command = cli->args.command->run == run_basal_verify;
    bool intact = false;
    bool ok = read && basal_log_verify(log, check->jobs, check->reporter, &intact, err);

    if (ok && intact && is_own_command) {
        ok = cli_expect_log(cli, log, check->path, err);
        intact = cli->reporter.errors == 0;
    }
    if (ok && intact && check->fingerprint)
        ok = basal_fingerprint(log, check->fingerprint, err);
    check->facts =
        (struct audit_facts){ .files = 1, .algorithms = HASH_BIT(HASH_SHA256) | AUDIT_SIGNATURES };
    for (size_t i = 0; i < log->nodes.len; i++)
        check->facts.bytes += log->nodes.items[i].size;
    if (ok && intact) {
        cli_put_log_figures(cli, log);
        cli_summary(cli, "intact: %s and %s of /hldb/%s", human_count(log->order.len, "entry").text,
                    human_count(log->heads.len, "head").text,
                    cid_text(cid_bytes(&log->manifest.cid)).text);
    } else if (ok) {
        cli_summary(cli, "NOT intact: %s", human_count(cli->reporter.errors, "fault").text);
    }
    basal_log_free(log);
    return ok;
}

bool cli_check_basal(struct cli *cli, struct cli_check *check, struct error *err)
{
    struct basal_log log = { .medium = cli->medium };

    return verify(cli, check, &log, basal_log_read(&log, check->path, check->reporter, err), err);
}

bool run_basal_verify(struct cli *cli, struct error *err)
{
    const struct args *args = &cli->args;
    struct basal_log log = { .medium = cli->medium, .is_lone_entry = true };
    struct cli_check check = cli_check_of(cli);

    if (!args_has(args, &OPT_IDENTITY) && !args_has(args, &OPT_MANIFEST))
        return cli_check_basal(cli, &check, err);

    bool read = args_require(args, &OPT_IDENTITY, err) && args_require(args, &OPT_MANIFEST, err) &&
                basal_log_read_block(&log, cli_operand(cli, 0), BASAL_ENTRY, err) &&
                basal_log_read_block(&log, args_text(args, &OPT_IDENTITY), BASAL_IDENTITY, err) &&
                basal_log_read_block(&log, args_text(args, &OPT_MANIFEST), BASAL_MANIFEST, err);
    return verify(cli, &check, &log, read, err);
}

static bool list_entry(struct cli *cli, const struct basal_log *log, size_t position,
                       struct basal_loader *loader, struct buf *text, struct error *err)
{
    struct cid_text cid = cid_text(basal_log_cid(log, position));
    struct basal_entry entry;

    if (!basal_load_entry(loader, log, position, &entry, err))
        return false;

    struct cid_text writer = basal_id_text(basal_log_find(log, entry.auth)->identity->id);
    buf_clear(text);
    dag_json_put(&(struct json_writer){ .out = text }, NULL, entry.content);
    if (!buf_check(text, err))
        return false;
    cli_line(cli, "%s %s %s", cid.text, writer.text, buf_str(text));
    if (!cli->json)
        return true;

    struct json_writer *w = cli_row_begin(cli);
    json_put_str(w, "cid", cid.text);
    json_put_str(w, "dialect", basal_dialect_name(entry.dialect));
    json_put_str(w, "writer", writer.text);
    json_put_u64(w, "depth", log->nodes.items[position].depth);
    json_open(w, "next", '[');
    for (struct cbor link; cbor_next(&entry.next, &link);)
        json_put_str(w, NULL, cid_text(link.content).text);
    json_close(w, ']');
    json_put_raw(w, entry.dialect == BASAL_SPEC ? "ops" : "payload", buf_slice(text));
    cli_row_end(cli);
    return true;
}

bool run_basal_log(struct cli *cli, struct error *err)
{
    struct basal_log log = { 0 };
    struct basal_loader loader = { 0 };
    struct buf text = { 0 };
    bool intact;
    bool ok = cli_load_log(cli, &log, cli_operand(cli, 0), &intact, err);

    for (size_t i = log.order.len; ok && intact && i > 0 && !cli->write_failed; i--)
        ok = list_entry(cli, &log, log.order.items[i - 1], &loader, &text, err);
    basal_loader_free(&loader);
    buf_free(&text);
    basal_log_free(&log);
    return ok;
}

bool run_basal_state(struct cli *cli, struct error *err)
{
    struct basal_log log = { 0 };
    bool intact;
    bool ok = cli_load_log(cli, &log, cli_operand(cli, 0), &intact, err);

    if (ok && intact)
        ok = basal_state(&log, &cli->row, err);
    basal_log_free(&log);
    return ok;
}
