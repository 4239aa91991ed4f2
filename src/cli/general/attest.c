/* The archives are read first, which may take hours. Only then is the log locked and extended. */
#include "attest.h"
#include "../handler/excludes.h"

#include <stdlib.h>

#include "archivist/bag/audit/audit.h"
#include "archivist/basal/ops.h"
#include "attestations.h"
#include "formats.h"
#include "verify.h"

struct attester {
    struct formats_output output; /* first: the table's rows take this for their context */
    struct cli *cli;
    struct signer signer;
    struct cli_attestations earlier;
    struct attestations fresh;
    uint64_t archives; /* of those; a store counts once */

    /* The store under way, which is attested whole or not at all. */
    struct path store_path, store_name;
    struct attestations items;
    bool store_is_faulty;

    bool search_failed;   /* somewhere, so that a store may lack items */
    struct error failure; /* what ended the gathering, if it has a fault */
};

static struct attestation attestation_of(const char *name, const char *item,
                                         const struct fingerprint *fingerprint)
{
    return (struct attestation){ .name = name,
                                 .item = item,
                                 .kind = fingerprint->kind,
                                 .fingerprint = fingerprint->value,
                                 .extent = { buf_slice(&fingerprint->extent), JSON_OBJECT, false },
                                 .time = instant_now(),
                                 .signer = "" };
}

/* Sets *is_new unless this run has given the name to an archive already. */
static bool add_archive(struct attester *a, const char *path, const char *name,
                        const struct fingerprint *fingerprint, bool *is_new, struct error *err)
{
    const struct attestation *namesake = attestations_find(&a->fresh, name, "");
    const struct attestation attestation = attestation_of(name, "", fingerprint);
    struct error why;

    *is_new = !namesake;
    if (namesake && !digest_equal(&namesake->fingerprint, &fingerprint->value)) {
        error_set(&why, &FAULT_USAGE, "not attested: another archive has just been named %s", name);
        error_hint(&why,
                   "attest it by itself with --name, or the folder above both with --recursive.");
        report_error(&a->cli->reporter, path, &why);
        a->cli->reporter.errors = 0; /* it is no fault of the next archive */
    }
    if (namesake)
        return true;
    if (fingerprint->omission)
        report_warning(&a->cli->reporter, &FAULT_SKIPPED, path, "the attestation does not cover %s",
                       fingerprint->omission);
    a->archives++;
    return attestations_add(&a->fresh, &attestation, err);
}

static bool add_store(struct attester *a, struct error *err)
{
    const struct attestations *items = &a->items;
    struct fingerprint store = { 0 };
    bool is_new = false;

    bag_begin_store_fingerprint(&store);
    for (size_t i = 0; i < items->all.len; i++)
        bag_add_item_fingerprint(&store, items->all.items[i].item,
                                 &items->all.items[i].fingerprint);

    bool ok = bag_end_store_fingerprint(&store, err) &&
              add_archive(a, a->store_path.text, a->store_name.text, &store, &is_new, err);
    for (size_t i = 0; ok && is_new && i < items->all.len; i++)
        ok = attestations_add(&a->fresh, &items->all.items[i], err);
    fingerprint_free(&store);
    return ok;
}

static bool end_store(struct attester *a, struct error *err)
{
    bool is_whole = !a->store_is_faulty && !a->search_failed;
    bool ok = a->items.all.len == 0 || !is_whole || add_store(a, err);

    attestations_free(&a->items);
    a->store_path.text[0] = '\0';
    a->store_is_faulty = false;
    return ok;
}

static bool add_item(struct attester *a, const struct audit_outcome *outcome, struct error *err)
{
    const struct audit_archive *archive = outcome->archive;

    a->store_path = path_of(slice_str(archive->path));
    a->store_is_faulty |= !outcome->fingerprint;
    if (!outcome->fingerprint)
        return true;
    a->store_name = path_of(slice_str(archive->name));

    struct path item = attestation_spell(archive->item);
    const struct attestation attestation =
        attestation_of(archive->name, item.text, outcome->fingerprint);
    return attestations_add(&a->items, &attestation, err);
}

/* The items of a store come one after the other. */
static bool gather(struct attester *a, const struct audit_outcome *outcome, struct error *err)
{
    const struct audit_archive *archive = outcome->archive;
    bool is_new;

    if (!archive) {
        a->search_failed |= outcome->status != STATUS_OK;
        return true;
    }
    if (!*archive->item || strcmp(archive->path, a->store_path.text) != 0) {
        if (!end_store(a, err))
            return false;
    }
    if (*archive->item)
        return add_item(a, outcome, err);
    if (!archive->name || !outcome->fingerprint)
        return true;
    return add_archive(a, archive->path, archive->name, outcome->fingerprint, &is_new, err);
}

static void on_outcome(void *context, const struct audit_outcome *outcome)
{
    struct attester *a = context;
    struct error why;

    formats_print_outcome(&a->output, outcome);
    if (!a->failure.fault && !gather(a, outcome, &why))
        a->failure = why;
}

static bool read_path(struct attester *a, const struct audit_options *options,
                      struct audit_search *search, const char *path, struct error *err)
{
    struct audit *audit = audit_new(options, &a->cli->reporter, err);
    struct audit_totals totals;
    bool ok = audit && audit_find(audit, search, path, err) && audit_run(audit, &totals, err);

    audit_free(audit);
    if (ok && a->failure.fault) {
        *err = a->failure;
        return false;
    }
    ok = ok && end_store(a, err);
    a->search_failed = false;
    return ok;
}

static bool read_archives(struct attester *a, struct error *err)
{
    struct cli *cli = a->cli;
    struct audit_options options = { .jobs = cli->jobs,
                                     .sequential = args_has(&cli->args, &OPT_SEQUENTIAL),
                                     .medium = cli->medium,
                                     .attesting = { .is_renewal = true },
                                     .on_outcome = on_outcome,
                                     .context = a };
    struct audit_search search = formats_search(true);
    struct cli_excludes held = { 0 };
    bool ok = cli_read_excludes(cli, &OPT_VERIFY_EXCLUDE, &held, &search.excludes, err) &&
              cli_audit_by_attestations(cli, &a->earlier, &options, err);

    search.recursive = args_has(&cli->args, &OPT_RECURSIVE);
    json_open(&cli->figures, "paths", '[');
    for (size_t i = 1; ok && i < cli->args.operands.len; i++)
        ok = read_path(a, &options, &search, cli_operand(cli, i), err);
    json_close(&cli->figures, ']');
    if (ok)
        excluder_warn_unused(&search.excluder, NULL, &cli->reporter);
    excluder_free(&search.excluder);
    cli_excludes_free(&held);
    return ok;
}

static bool encode_put(const struct attestation *attestation, struct buf *text, struct buf *out,
                       struct error *err)
{
    struct json_writer w = { .out = text };

    buf_clear(text);
    json_open(&w, NULL, '{');
    attestation_put_members(&w, attestation);
    json_close(&w, '}');
    cbor_put(out, CBOR_LIST, 1);
    return buf_check(text, err) &&
           basal_op_put(out, attestation_key(attestation).text, buf_str(text), err);
}

/* Whether it is of an item that the archive of its name no longer has. */
static bool is_withdrawn(const struct attester *a, const struct attestation *earlier)
{
    return attestations_find(&a->fresh, earlier->name, "") &&
           !attestations_find(&a->fresh, earlier->name, earlier->item);
}

/* An entry for each operation, since welo reads no other. The attestations come last. */
static bool encode_entries(const struct attester *a, struct buf *out, struct cbor *entries,
                           struct error *err)
{
    struct buf text = { 0 };
    uint64_t count = a->fresh.all.len;
    bool ok = true;

    for (size_t i = 0; ok && i < a->earlier.set.all.len; i++) {
        const struct attestation *earlier = &a->earlier.set.all.items[i];

        if (!is_withdrawn(a, earlier))
            continue;
        cbor_put(out, CBOR_LIST, 1);
        ok = basal_op_delete(out, attestation_key(earlier).text, err);
        count++;
    }
    for (size_t i = 0; ok && i < a->fresh.all.len; i++)
        ok = encode_put(&a->fresh.all.items[i], &text, out, err);
    buf_free(&text);
    *entries = (struct cbor){ CBOR_LIST, count, buf_slice(out) };
    return ok && buf_check(out, err);
}

static void print_attested(const struct attester *a, const struct basal_log *log)
{
    struct cli *cli = a->cli;
    struct json_writer *w = &cli->figures;
    const uint32_t *entries = log->order.items + log->order.len - a->fresh.all.len;

    json_open(w, "attested", '[');
    for (size_t i = 0; i < a->fresh.all.len; i++) {
        const struct attestation *attestation = &a->fresh.all.items[i];

        json_open(w, NULL, '{');
        attestation_put_members(w, attestation);
        json_put_str(w, "entry", cid_text(basal_log_cid(log, entries[i])).text);
        json_close(w, '}');
        if (!*attestation->item)
            cli_summary(cli, "attested %s (%s): %s", attestation->name,
                        fingerprint_extent_words(attestation->extent.text).text,
                        digest_hex(&attestation->fingerprint).text);
    }
    json_close(w, ']');
    cli_put_log_figures(cli, log);
    cli_summary(cli, "attested %s%s; the log's head is %s",
                human_count(a->archives, "archive").text,
                cli->status == STATUS_OK ? "" : ", but NOT all",
                cid_text(basal_log_cid(log, log->heads.items[0])).text);
}

/* A log keeps its dialect. An empty one gets that which both we and welo read. */
static bool sign_entries(struct attester *a, struct basal_log *log, struct cbor entries,
                         struct error *err)
{
    const enum basal_dialect welo = BASAL_WELO;

    return cli_sign_entries(a->cli, log, &a->signer, log->order.len == 0 ? &welo : NULL, entries,
                            err);
}

/* The log is read again, for another writer may have been at it meanwhile. */
static bool sign(struct attester *a, const char *path, struct error *err)
{
    struct cli *cli = a->cli;
    struct basal_log log = { .trusts_heads = true };
    struct file lock = { 0 };
    struct buf encoded = { 0 };
    struct cbor entries;
    bool usable = false;

    attestations_free(&a->earlier.set);
    cli->reporter.errors = 0;

    bool ok = basal_log_lock(&lock, path, err) &&
              cli_read_attestations(cli, &log, path, &a->earlier, &usable, err);
    if (ok && usable)
        ok = encode_entries(a, &encoded, &entries, err) && sign_entries(a, &log, entries, err) &&
             basal_log_save(&log, path, STAGED_REPLACE, err);
    file_close(&lock);
    if (ok && usable)
        print_attested(a, &log);
    buf_free(&encoded);
    basal_log_free(&log);
    return ok || error_at(err, path);
}

/* Makes sure now that the key may sign, by signing nothing. */
static bool read_log(struct attester *a, const char *path, bool *usable, struct error *err)
{
    struct basal_log log = { .medium = a->cli->medium, .trusts_heads = true };
    bool ok = cli_read_attestations(a->cli, &log, path, &a->earlier, usable, err);

    if (ok && *usable)
        ok = sign_entries(a, &log, (struct cbor){ .type = CBOR_LIST }, err);
    basal_log_free(&log);
    return ok || error_at(err, path);
}

static bool attest(struct attester *a, struct error *err)
{
    struct cli *cli = a->cli;
    const char *path = cli_operand(cli, 0);
    bool usable = false;

    if (args_has(&cli->args, &OPT_ATTESTED_NAME) && cli->args.operands.len > 2)
        return error_set(err, &FAULT_USAGE, "--name is for one PATH");
    if (!cli_load_key(cli, &a->signer, err) || !read_log(a, path, &usable, err))
        return false;
    if (usable && !read_archives(a, err))
        return false;
    if (a->fresh.all.len > 0)
        return sign(a, path, err);
    if (cli->status == STATUS_OK)
        return error_set(err, &FAULT_NOTHING_CHECKED,
                         "nothing to attest: a log cannot attest itself");
    cli_summary(cli, "nothing was attested");
    return true;
}

bool run_attest(struct cli *cli, struct error *err)
{
    struct attester a = { .output = { .cli = cli }, .cli = cli };
    bool ok = attest(&a, err);

    signer_free(&a.signer);
    attestations_free(&a.earlier.set);
    attestations_free(&a.fresh);
    attestations_free(&a.items);
    return ok;
}
