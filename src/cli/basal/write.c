/* The basal commands that write a log. */
#include <stdlib.h>

#include "archivist/basal/author.h"
#include "archivist/basal/ops.h"
#include "handlers.h"

const struct cli_option OPT_LOG_NAME = { .name = "name",
                                         .value = "NAME",
                                         .help = "The log's name" };
const struct cli_option OPT_WRITER = {
    .name = "writer",
    .value = "ID",
    .help = "Another id that may write, or '*' for anyone. May be repeated",
};
const struct cli_option OPT_DIALECT = {
    .name = "dialect",
    .value = "spec|welo",
    .kind = VALUE_CHOICE,
    .help = "For a log's first entry: the published text (default), or what welo reads",
};
const struct cli_option OPT_PUT = {
    .name = "put",
    .value = "KEY JSON",
    .kind = VALUE_PAIR,
    .help = "Set a key to a DAG-JSON value. May be repeated",
};
const struct cli_option OPT_DEL = { .name = "del",
                                    .value = "KEY",
                                    .help = "Delete a key. May be repeated" };
const struct cli_option OPT_OPS = {
    .name = "ops",
    .value = "FILE",
    .kind = VALUE_FILE,
    .help = "A list of operations as one entry, or JSON Lines for an entry to a line; - is "
            "standard input. May be repeated",
};

bool run_basal_init(struct cli *cli, struct error *err)
{
    struct basal_log log = { 0 };
    struct signer signer = { 0 };
    size_t count;
    const char **writers = args_all(&cli->args, &OPT_WRITER, &count, err);
    bool ok =
        writers && args_require(&cli->args, &OPT_LOG_NAME, err) && cli_load_key(cli, &signer, err);

    ok = ok && basal_log_create(&log, &signer, args_text(&cli->args, &OPT_LOG_NAME), writers, count,
                                &cli->reporter, err);
    ok = ok && basal_log_save(&log, cli_operand(cli, 0), STAGED_NEW, err);
    if (ok) {
        cli_line(cli, "/hldb/%s", cid_text(cid_bytes(&log.manifest.cid)).text);
        cli_put_log_figures(cli, &log);
    }
    free(writers);
    signer_free(&signer);
    basal_log_free(&log);
    return ok;
}

/* Every --put and --del, in the order given. */
static bool gather_options(const struct args *args, struct buf *list, struct error *err)
{
    uint64_t count = 0;

    for (size_t i = 0; i < args->options.len; i++)
        count +=
            args->options.items[i].option == &OPT_PUT || args->options.items[i].option == &OPT_DEL;
    cbor_put(list, CBOR_LIST, count);
    for (size_t i = 0; i < args->options.len; i++) {
        const struct argument *given = &args->options.items[i];

        if ((given->option == &OPT_PUT && !basal_op_put(list, given->text, given->second, err)) ||
            (given->option == &OPT_DEL && !basal_op_delete(list, given->text, err)))
            return false;
    }
    return count > 0 || error_set(err, &FAULT_USAGE, "one of --put, --del and --ops is needed");
}

/* Appends the entries of every --ops file, in the order given. */
static bool gather_files(struct cli *cli, struct buf *encoded, uint64_t *count, struct error *err)
{
    const struct argument *given = NULL;

    *count = 0;
    while ((given = args_next(&cli->args, &OPT_OPS, given))) {
        struct file file;
        uint64_t added;

        if (!cli_open_input(cli, &file, given->text, err))
            return false;

        bool ok =
            basal_ops_read(&file.reader, file.path.text, &cli->reporter, encoded, &added, err);
        file_close(&file);
        if (!ok)
            return false;
        *count += added;
    }
    return true;
}

/* Gives a list that has a list of operations for each entry. */
static bool gather_entries(struct cli *cli, struct buf *encoded, struct cbor *entries,
                           struct error *err)
{
    const struct args *args = &cli->args;
    uint64_t count = 1;

    if (!args_exclusive(args, &OPT_OPS, &OPT_PUT, err) ||
        !args_exclusive(args, &OPT_OPS, &OPT_DEL, err))
        return false;

    bool ok = args_has(args, &OPT_OPS) ? gather_files(cli, encoded, &count, err)
                                       : gather_options(args, encoded, err);
    *entries = (struct cbor){ CBOR_LIST, count, buf_slice(encoded) };
    return ok && buf_check(encoded, err);
}

static bool append(struct cli *cli, struct basal_log *log, struct signer *signer,
                   struct cbor entries, struct error *err)
{
    enum basal_dialect dialect = (enum basal_dialect)args_number(&cli->args, &OPT_DIALECT);
    const enum basal_dialect *wanted = args_has(&cli->args, &OPT_DIALECT) ? &dialect : NULL;

    return cli_sign_entries(cli, log, signer, wanted, entries, err) ||
           error_at(err, cli_operand(cli, 0));
}

static void print_signed(struct cli *cli, const struct basal_log *log, uint64_t count)
{
    cli_put_log_figures(cli, log);
    json_open(&cli->figures, "signed", '[');
    for (size_t i = log->order.len - (size_t)count; i < log->order.len; i++) {
        size_t size = log->nodes.items[log->order.items[i]].size;
        struct cid_text cid = cid_text(basal_log_cid(log, log->order.items[i]));

        if (size > IPLD_BLOCK_PORTABLE)
            report_warning(&cli->reporter, &FAULT_IPLD_LARGE, cli_operand(cli, 0),
                           "entry %s has %zu bytes, and Kubo before 0.40 refuses a log with a "
                           "block over 1 MiB",
                           cid.text, size);
        cli_line(cli, "%s", cid.text);
        if (cli->json) {
            json_put_str(&cli->figures, NULL, cid.text);
            held_text_spill(&cli->held_figures);
        }
    }
    json_close(&cli->figures, ']');
}

bool run_basal_sign(struct cli *cli, struct error *err)
{
    const char *path = cli_operand(cli, 0);
    const struct path home = path_parent(path_resolve(path).text);
    struct basal_log log = { .scratch_dir = home.text, .trusts_heads = true };
    struct signer signer = { 0 };
    struct file lock = { 0 };
    struct buf encoded = { 0 };
    struct cbor entries;
    bool intact = false;
    bool ok = cli_load_key(cli, &signer, err) && gather_entries(cli, &encoded, &entries, err);

    ok = ok && basal_log_lock(&lock, path, err) && cli_load_log(cli, &log, path, &intact, err);
    if (ok && intact)
        ok = append(cli, &log, &signer, entries, err) &&
             basal_log_save(&log, path, STAGED_REPLACE, err);
    file_close(&lock);
    signer_free(&signer);
    if (ok && intact)
        print_signed(cli, &log, entries.number);
    buf_free(&encoded);
    basal_log_free(&log);
    return ok;
}

bool run_basal_merge(struct cli *cli, struct error *err)
{
    const char *path = cli_operand(cli, 0);
    struct basal_log log = { 0 };
    struct file lock = { 0 };
    bool intact = false;
    bool ok = basal_log_lock(&lock, path, err) && basal_log_read(&log, path, &cli->reporter, err);
    size_t own = log.nodes.len;
    uint64_t added = 0;

    for (size_t i = 1; ok && i < cli->args.operands.len; i++)
        ok = basal_log_read(&log, cli_operand(cli, i), &cli->reporter, err);
    ok = ok && basal_log_verify(&log, cli->jobs, &cli->reporter, &intact, err);
    if (ok && intact)
        ok = basal_log_save(&log, path, STAGED_REPLACE, err);
    for (size_t i = own; i < log.nodes.len; i++)
        added += log.nodes.items[i].role == BASAL_ENTRY;
    if (ok && intact) {
        cli_put_log_figures(cli, &log);
        json_put_u64(&cli->figures, "added", added);
        cli_summary(cli, "added %s; the log has %s and %s", human_count(added, "entry").text,
                    human_number(log.order.len).text, human_count(log.heads.len, "head").text);
    } else if (ok) {
        cli_summary(cli, "nothing was changed");
    }
    file_close(&lock);
    basal_log_free(&log);
    return ok;
}
