#include "attestations.h"

#include "archivist/basal/ops.h"

const struct cli_option OPT_ATTESTED_NAME = {
    .name = "name",
    .value = "NAME",
    .help = "The archive's name in the log (default: the last part of its path)",
    .takes_one = true,
};

struct gatherer {
    struct reporter *reporter;
    const char *path;
    struct attestations *set;
    struct buf text;
};

static bool take_setting(void *context, const struct basal_setting *setting, struct error *err)
{
    struct gatherer *g = context;

    if (!slice_starts(setting->key, SLICE(ATTESTATION_KEY_PREFIX)))
        return true;
    buf_clear(&g->text);
    dag_json_put(&(struct json_writer){ .out = &g->text }, NULL, setting->value);
    if (!buf_check(&g->text, err))
        return false;
    if (attestations_add_json(g->set, buf_slice(&g->text), basal_id_text(setting->writer).text,
                              err))
        return true;
    if (!error_is_damage(err))
        return false;
    report_warning(g->reporter, &FAULT_BASAL_IGNORED, g->path,
                   "%.*s is no attestation that this release can read: %s",
                   SLICE_ARGS(setting->key), err->message);
    return true;
}

/* Of two attestations made apart, the log's order prefers the one with the longer history, which
 * may be of an older state of the archive. */
static bool is_later(struct cbor value, struct cbor challenger)
{
    struct cbor time = cbor_get(value, "time");
    struct cbor other = cbor_get(challenger, "time");

    return time.type == CBOR_TEXT && other.type == CBOR_TEXT &&
           slice_compare(time.content, other.content) > 0;
}

bool cli_read_attestations(struct cli *cli, struct basal_log *log, const char *path,
                           struct cli_attestations *out, bool *usable, struct error *err)
{
    struct gatherer gatherer = { &cli->reporter, path, &out->set, { 0 } };

    out->log = path_absolute(path);
    if (!cli_load_log(cli, log, path, usable, err) ||
        (*usable && !cli_expect_log(cli, log, path, err)))
        return false;
    *usable = cli->reporter.errors == 0;
    if (!*usable)
        return true;
    if (log->manifest.anyone_writes)
        report_warning(
            &cli->reporter, &FAULT_BASAL_ACCESS, path,
            "anyone may write to this log, so its attestations prove nothing by themselves");

    bool ok = basal_each_setting(
        log, &(struct basal_settings_job){ &gatherer, take_setting, is_later }, err);
    buf_free(&gatherer.text);
    return ok || error_at(err, path);
}

bool cli_audit_by_attestations(struct cli *cli, const struct cli_attestations *attestations,
                               struct audit_options *options, struct error *err)
{
    const char *name = args_text(&cli->args, &OPT_ATTESTED_NAME);

    if (name && !path_check_safe(slice_str(name), err))
        return args_reject(&cli->args, &OPT_ATTESTED_NAME, "a name, or a relative path", err);
    options->fingerprints = true;
    options->attesting.set = &attestations->set;
    options->attesting.log = attestations->log.text;
    options->attesting.name = name;
    return true;
}
