#include "logs.h"

#include "archivist/audit/faults.h"
#include "archivist/basal/author.h"
#include "archivist/core/work/interrupt.h"

const struct cli_option OPT_KEY = {
    .name = "key",
    .value = "FILE",
    .kind = VALUE_FILE,
    .help = "The private key to sign with",
    .takes_one = true,
};
const struct cli_option OPT_EXPECT_ADDRESS = {
    .name = "expect-address",
    .value = "ADDRESS",
    .help = "Require the log to be the one that 'basal init' gave this address",
    .takes_one = true,
};
const struct cli_option OPT_EXPECT_LOG_HEAD = {
    .name = "expect-head",
    .value = "CID",
    .help = "Require the log to have this entry. May be repeated",
};

bool cli_load_key(struct cli *cli, struct signer *signer, struct error *err)
{
    return args_require(&cli->args, &OPT_KEY, err) &&
           signer_load(signer, args_text(&cli->args, &OPT_KEY), err);
}

bool cli_load_log(struct cli *cli, struct basal_log *log, const char *path, bool *intact,
                  struct error *err)
{
    *intact = false;
    return basal_log_read(log, path, &cli->reporter, err) &&
           basal_log_verify(log, cli->jobs, &cli->reporter, intact, err);
}

static bool read_cid(const struct argument *given, struct cid *cid, struct error *err)
{
    return cid_parse_address(slice_trim(slice_str(given->text)), cid, err) ||
           args_reject_value(
               given, given->option == &OPT_EXPECT_ADDRESS ? "a log's address" : "an entry's CID",
               err);
}

bool cli_expect_log(struct cli *cli, const struct basal_log *log, const char *path,
                    struct error *err)
{
    const struct argument *given = args_next(&cli->args, &OPT_EXPECT_ADDRESS, NULL);
    struct cid cid;
    struct error why;

    if (given && !read_cid(given, &cid, err))
        return false;
    if (given && !slice_equal(cid_bytes(&cid), cid_bytes(&log->manifest.cid))) {
        error_set(&why, &FAULT_REWRITTEN, "this is not the log that was expected");
        error_values(&why, cid_text(cid_bytes(&cid)).text,
                     cid_text(cid_bytes(&log->manifest.cid)).text);
        error_hint(&why, "trust nothing in it, and restore it from another copy.");
        report_error(&cli->reporter, path, &why);
        return true;
    }
    for (given = NULL; (given = args_next(&cli->args, &OPT_EXPECT_LOG_HEAD, given));) {
        if (!read_cid(given, &cid, err))
            return false;
        if (basal_log_has_entry(log, cid_bytes(&cid)))
            continue;
        error_set(&why, &FAULT_ROLLED_BACK, "rolled back: the log lacks the entry %s",
                  cid_text(cid_bytes(&cid)).text);
        error_hint(&why, "bring it up to date from a newer copy, with 'archivist basal merge'.");
        report_error(&cli->reporter, path, &why);
    }
    return true;
}

bool cli_sign_entries(struct cli *cli, struct basal_log *log, struct signer *signer,
                      const enum basal_dialect *dialect, struct cbor entries, struct error *err)
{
    struct basal_author author;
    struct cbor ops;
    struct cid cid;
    bool ok = basal_author_start(&author, log, signer, dialect, err);

    for (uint64_t done = 0; ok && done < entries.number; done++) {
        if (!cbor_next(&entries, &ops))
            ok = error_set(err, &FAULT_USAGE, "a value is nested too deeply");
        else
            ok = interrupt_check(err) && basal_author_sign(&author, ops, &cid, err);
        report_progress(&cli->reporter, done, entries.number, "entries");
    }
    if (!ok && err->fault == &FAULT_LIMIT)
        err->fault = &FAULT_USAGE; /* the log is not at fault */
    basal_author_free(&author);
    return ok;
}

void cli_put_log_figures(struct cli *cli, const struct basal_log *log)
{
    struct json_writer *w = &cli->figures;

    json_put_str(w, "manifest", cid_text(cid_bytes(&log->manifest.cid)).text);
    json_put_text(w, "name", log->manifest.name);
    json_put_u64(w, "entries", log->order.len);
    json_open(w, "heads", '[');
    for (size_t i = 0; i < log->heads.len; i++)
        json_put_str(w, NULL, cid_text(basal_log_cid(log, log->heads.items[i])).text);
    json_close(w, ']');
}
