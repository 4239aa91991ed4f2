/* bag verify: the audit of one store or one bag, and its summary. */
#include "../handler/auditing.h"
#include "archivist/bag/audit/audit.h"
#include "archivist/bag/audit/quick.h"
#include "archivist/bag/audit/recognise.h"
#include "handlers.h"

const struct cli_option OPT_BAG_QUICK = {
    .name = "quick",
    .help = "Check only that every file is there, and the Payload-Oxum; hash no payload",
};

static void describe(const struct audit_totals *totals, bool is_store, struct buf *out)
{
    if (totals->errors > 0)
        buf_printf(out, "NOT intact: %s", human_count(totals->errors, "fault").text);
    if (totals->errors > 0 && is_store)
        buf_printf(out, "; %s of %s affected", human_number(totals->faulty).text,
                   human_count(totals->archives, "item").text);
    else if (is_store && totals->checked == 0)
        buf_add_str(out, "no item was due");
    else if (is_store)
        buf_printf(out, "intact: %s in %s (%s)", human_count(totals->checked, "item").text,
                   human_count(totals->bundles, "bundle").text, human_size(totals->bytes).text);
    else if (totals->errors == 0)
        buf_printf(out, "intact: a bag of %s (%s)", human_count(totals->files, "file").text,
                   human_size(totals->bytes).text);
    cli_audit_describe_rest(totals, out);
}

static void put_figures(struct json_writer *w, const struct audit_totals *totals, bool is_store)
{
    json_put_str(w, "kind", is_store ? "store" : "bag");
    json_put_u64(w, "items", totals->archives);
    json_put_u64(w, "checked", totals->checked);
    json_put_u64(w, "remaining", totals->remaining);
    json_put_u64(w, "damaged", totals->faulty);
    json_put_u64(w, "bundles", totals->bundles);
    json_put_u64(w, "files", totals->files);
    json_put_u64(w, "bytes", totals->bytes);
}

void cli_print_bag(struct cli *cli, const struct audit_outcome *outcome)
{
    const char *item = outcome->archive->item;
    const struct audit_totals totals = {
        .archives = 1,
        .checked = 1,
        .faulty = outcome->status != STATUS_OK,
        .errors = cli->reporter.errors,
        .bundles = outcome->facts.bundles,
        .files = outcome->facts.files,
        .bytes = outcome->facts.bytes,
    };
    struct buf verdict = { 0 };

    put_figures(&cli->figures, &totals, *item);
    if (*item && totals.errors == 0)
        buf_printf(&verdict, "intact: %s in %s (%s)", human_count(totals.files, "file").text,
                   human_count(totals.bundles, "bundle").text, human_size(totals.bytes).text);
    else
        describe(&totals, false, &verdict);
    cli_summary(cli, "%s%s%s%s", *item ? "item " : "", item, *item ? ": " : "", buf_str(&verdict));
    buf_free(&verdict);
}

/* What is to be audited: some or all items of `options->store`, or else the bag at `path`. */
struct subject {
    const char *path;
    const char *const *items;
    size_t item_count;
};

static bool add_subject(struct audit *audit, const struct subject *subject, struct error *err)
{
    struct path real = path_absolute(subject->path);

    if (!audit_cover(audit, real.text, false, err))
        return false;
    if (audit_options_of(audit)->store)
        return bag_add_items(audit, subject->path, subject->items, subject->item_count, err);
    return audit_add(audit, &BAG_FORMAT, subject->path, real.text, SLICE(""), err) != NULL;
}

/* A broken rule is no damage, so the rest of the verdict goes by the other errors. */
static void describe_with_profile(struct audit_totals totals, uint64_t broken, struct buf *out)
{
    totals.errors -= broken;
    describe(&totals, false, out);
    if (broken > 0)
        buf_printf(out, "; it does NOT meet the profile: %s broken",
                   human_count(broken, "rule").text);
    else if (totals.errors == 0)
        buf_add_str(out, "; it meets the profile");
}

/* An audit that was stopped leaves no report. */
static bool run_audit(struct cli *cli, const struct audit_options *options,
                      const struct subject *subject, struct reporter *reporter, struct error *err)
{
    struct audit *audit = audit_new(options, reporter, err);
    struct audit_totals totals;
    struct buf verdict = { 0 };
    bool ok = audit && add_subject(audit, subject, err) && audit_run(audit, &totals, err);

    if (ok && (options->store || totals.checked > 0)) {
        put_figures(&cli->figures, &totals, options->store);
        if (options->profiling)
            describe_with_profile(totals, options->profiling->broken, &verdict);
        else
            describe(&totals, options->store, &verdict);
        cli_summary(cli, "%s", buf_str(&verdict));
        ok = audit_write_report(audit, buf_str(&verdict), err);
    }
    buf_free(&verdict);
    audit_free(audit);
    return ok;
}

static void add_item(void *store, const struct audit_outcome *outcome)
{
    if (outcome->fingerprint)
        bag_add_item_fingerprint(store, outcome->archive->item, &outcome->fingerprint->value);
}

bool cli_check_store(struct cli *cli, struct cli_check *check, struct error *err)
{
    struct fingerprint *fingerprint = check->fingerprint;
    const struct audit_options options = { .jobs = cli->jobs,
                                           .sequential = args_has(&cli->args, &OPT_SEQUENTIAL),
                                           .medium = cli->medium,
                                           .store = check->path,
                                           .fingerprints = fingerprint != NULL,
                                           .on_outcome = add_item,
                                           .context = fingerprint };

    if (fingerprint)
        bag_begin_store_fingerprint(fingerprint);
    if (!run_audit(cli, &options, &(struct subject){ .path = check->path }, check->reporter, err))
        return false;
    return !fingerprint || bag_end_store_fingerprint(fingerprint, err);
}

static void summarise_quick_check(struct cli *cli, const struct audit_facts *facts, bool is_store)
{
    json_put_str(&cli->figures, "kind", is_store ? "store" : "bag");
    json_put_bool(&cli->figures, "quick", true);
    json_put_u64(&cli->figures, "bundles", facts->bundles);
    json_put_u64(&cli->figures, "files", facts->files);
    json_put_u64(&cli->figures, "bytes", facts->bytes);
    if (cli->reporter.errors > 0)
        cli_summary(cli, "FAILED: %s; contents were not checked",
                    human_count(cli->reporter.errors, "fault").text);
    else
        cli_summary(cli, "complete: %s (%s); contents were not checked",
                    human_count(facts->files, "file").text, human_size(facts->bytes).text);
}

static bool check_quickly(struct cli *cli, const struct audit_options *options,
                          const struct subject *subject, struct error *err)
{
    const struct bag_source source = bag_source_in_audit(options, subject->path);
    struct audit_facts facts = { 0 };

    if (options->state || options->report || options->shard.count > 0)
        return error_set(err, &FAULT_USAGE,
                         "--quick is no audit, and takes no --state, --report or --shard");
    if (!(options->store ? bag_check_store_quickly(&source, subject->items, subject->item_count,
                                                   &cli->reporter, &facts, err)
                         : bag_check_quickly(&source, &cli->reporter, &facts, err)))
        return false;
    summarise_quick_check(cli, &facts, options->store);
    return true;
}

bool cli_is_one_bag(const struct cli *cli, const char *path)
{
    struct stat info;

    return stat(path, &info) == 0 && (!S_ISDIR(info.st_mode) || bag_is_bag_dir(path, cli->medium));
}

static bool load_profile(struct cli *cli, struct audit_options *options,
                         struct bag_profiling *profiling, struct error *err)
{
    if (!args_has(&cli->args, &OPT_PROFILE))
        return true;
    if (!args_exclusive(&cli->args, &OPT_PROFILE, &OPT_BAG_QUICK, err))
        return false;
    if (options->store) {
        error_set(err, &FAULT_USAGE, "--profile is for one bag, and there is none here");
        return error_at(err, options->store);
    }
    options->profiling = profiling;
    return cli_load_profile(cli, &profiling->profile, err);
}

bool run_bag_verify(struct cli *cli, struct error *err)
{
    const struct subject subject = { cli_audit_path(cli_operand(cli, 0)),
                                     cli->args.operands.items + 1, cli->args.operands.len - 1 };
    struct bag_profiling profiling = { 0 };
    struct cli_audit audit;
    struct audit_options *options = &audit.options;
    bool ok = cli_audit_options(cli, &audit, err);

    options->store = cli_is_one_bag(cli, subject.path) ? NULL : subject.path;
    options->all_due = subject.item_count > 0;
    if (ok && !options->store &&
        (subject.item_count > 0 || options->state || options->shard.count > 0)) {
        error_set(err, &FAULT_USAGE, "this is one bag; items, --state and --shard are for stores");
        error_hint(err, "'archivist verify' takes --state and --shard for any archives.");
        ok = error_at(err, subject.path);
    }
    ok = ok && load_profile(cli, options, &profiling, err);
    if (ok && args_has(&cli->args, &OPT_BAG_QUICK))
        ok = check_quickly(cli, options, &subject, err);
    else if (ok)
        ok = run_audit(cli, options, &subject, &cli->reporter, err);
    bag_profile_free(&profiling.profile);
    cli_audit_free(&audit);
    return ok;
}
