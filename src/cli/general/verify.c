#include "verify.h"
#include "../handler/excludes.h"

#include <stdlib.h>

#include "attestations.h"
#include "formats.h"

const struct cli_option OPT_RECURSIVE = {
    .name = "recursive",
    .letter = 'r',
    .help = "Find every archive below each path",
};
const struct cli_option OPT_VERIFY_EXCLUDE = {
    .name = "exclude",
    .value = "GLOB",
    .help = "Look for no archive in what matches, as in .gitignore. May be repeated",
};
const struct cli_option OPT_ATTESTED = {
    .name = "attested",
    .value = "LOG",
    .kind = VALUE_FILE,
    .help = "Hold each archive to its latest attestation in this log",
    .takes_one = true,
};

static void describe(const struct audit_totals *totals, const struct audit_search *search,
                     struct buf *out)
{
    if (totals->errors > 0)
        buf_printf(out, "NOT intact: %s; %s of %s affected",
                   human_count(totals->errors, "fault").text, human_number(totals->faulty).text,
                   human_count(totals->archives, "archive").text);
    else if (totals->checked == 0)
        buf_add_str(out, "no archive was due");
    else
        buf_printf(out, "intact: %s", human_count(totals->checked, "archive").text);
    cli_audit_describe_rest(totals, out);
    if (search->recursive)
        buf_printf(out, "; %s in no archive", human_count(search->other_files, "file").text);
}

static void put_figures(struct json_writer *w, const struct audit_totals *totals,
                        const struct audit_search *search)
{
    json_put_u64(w, "archives", totals->archives);
    json_put_u64(w, "checked", totals->checked);
    json_put_u64(w, "remaining", totals->remaining);
    json_put_u64(w, "damaged", totals->faulty);
    if (search->recursive)
        json_put_u64(w, "other_files", search->other_files);
}

static bool find_and_check(struct cli *cli, struct audit *audit, struct audit_search *search,
                           struct audit_totals *totals, struct error *err)
{
    for (size_t i = 0; i < cli->args.operands.len; i++) {
        if (!audit_find(audit, search, cli_audit_path(cli_operand(cli, i)), err))
            return false;
    }
    json_open(&cli->figures, "paths", '[');

    bool ok = audit_run(audit, totals, err);
    json_close(&cli->figures, ']');
    return ok;
}

/* An audit that was stopped leaves no report. */
static bool run_audit(struct cli *cli, struct audit *audit, struct excludes excludes,
                      struct error *err)
{
    const struct audit_options *options = audit_options_of(audit);
    bool is_scheduled =
        options->state || options->shard.count > 0 || options->report || options->attesting.set;
    struct audit_search search = formats_search(is_scheduled);
    struct audit_totals totals;
    struct buf verdict = { 0 };

    search.recursive = args_has(&cli->args, &OPT_RECURSIVE);
    search.excludes = excludes;

    bool ok = find_and_check(cli, audit, &search, &totals, err);
    if (ok) {
        excluder_warn_unused(&search.excluder, NULL, &cli->reporter);
        put_figures(&cli->figures, &totals, &search);
        describe(&totals, &search, &verdict);
        if (options->attesting.set && totals.errors == 0 && totals.checked > 0)
            buf_add_str(&verdict, "; nothing that was attested of them has changed");
        if (is_scheduled || search.recursive)
            cli_summary(cli, "%s", buf_str(&verdict));
        ok = audit_write_report(audit, buf_str(&verdict), err);
    }
    excluder_free(&search.excluder);
    buf_free(&verdict);
    return ok;
}

static bool take_attested_options(struct cli *cli, const struct cli_attestations *attestations,
                                  struct audit_options *options, struct error *err)
{
    const struct args *args = &cli->args;

    if (args_has(args, &OPT_ATTESTED))
        return cli_audit_by_attestations(cli, attestations, options, err);
    if (args_has(args, &OPT_ATTESTED_NAME) || args_has(args, &OPT_EXPECT_ADDRESS) ||
        args_has(args, &OPT_EXPECT_LOG_HEAD))
        return error_set(err, &FAULT_USAGE,
                         "--name, --expect-address and --expect-head need --attested");
    return true;
}

/* Leaves *usable false after a finding against the log. The state must then say so too, or a report
 * would go by the run before. */
static bool read_attested(struct cli *cli, struct audit *audit,
                          struct cli_attestations *attestations, bool *usable, struct error *err)
{
    static const char untrusted[] = "the log cannot be trusted, so no archive was checked";
    const char *path = args_text(&cli->args, &OPT_ATTESTED);
    struct basal_log log = { .medium = cli->medium };
    struct error ignored;

    *usable = !path;
    if (!path)
        return true;

    bool ok = cli_read_attestations(cli, &log, path, attestations, usable, err);
    if (!ok) {
        audit_call_off(audit, err->fault->status, "the log could not be used", &ignored);
    } else if (*usable) {
        json_open(&cli->figures, "log", '{');
        cli_put_log_figures(cli, &log);
        json_close(&cli->figures, '}');
    } else {
        cli_summary(cli, "NOT intact: %s", untrusted);
        ok = audit_call_off(audit, cli->status, untrusted, err);
    }
    basal_log_free(&log);
    return ok;
}

bool run_verify(struct cli *cli, struct error *err)
{
    struct formats_output output = { .cli = cli };
    struct cli_attestations attestations = { 0 };
    struct cli_audit audit;
    struct cli_excludes held = { 0 };
    struct excludes excludes;
    bool usable = false;
    bool ok = cli_audit_options(cli, &audit, err) &&
              cli_read_excludes(cli, &OPT_VERIFY_EXCLUDE, &held, &excludes, err);

    audit.options.fingerprints = cli->json;
    audit.options.on_outcome = formats_print_outcome;
    audit.options.context = &output;
    ok = ok && take_attested_options(cli, &attestations, &audit.options, err);

    struct audit *running = ok ? audit_new(&audit.options, &cli->reporter, err) : NULL;
    ok = running && read_attested(cli, running, &attestations, &usable, err);
    if (ok && usable)
        ok = run_audit(cli, running, excludes, err);
    audit_free(running);
    attestations_free(&attestations.set);
    cli_excludes_free(&held);
    cli_audit_free(&audit);
    return ok;
}
