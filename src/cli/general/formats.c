#include "formats.h"

#include "archivist/bag/audit/audit.h"
#include "archivist/bag/audit/recognise.h"
#include "archivist/basal/recognise.h"
#include "archivist/basal/repair.h"
#include "archivist/core/stream/compress.h"
#include "archivist/gca/read/read.h"
#include "archivist/gca/repair/repair.h"
#include "archivist/ipld/car.h"
#include "archivist/plc/repair/repair.h"
#include "archivist/plc/verify/verify.h"

/* A format whose archives are checked one at a time, by the handler of its own verify command. */
struct format {
    struct audit_format row;
    cli_checker *check;
};

static void open_object(struct formats_output *output, const struct audit_archive *archive)
{
    struct json_writer *w = &output->cli->figures;
    const char *remembered = archive->record ? archive->record->format : NULL;

    output->cli->subject = archive->path;
    output->has_open_object = true;
    json_open(w, NULL, '{');
    json_put_str(w, "path", archive->path);
    if (*archive->item)
        json_put_str(w, "item", archive->item);
    json_put_str(w, "format", archive->format ? archive->format->name : remembered);
}

static void put_attestation(struct json_writer *w, const struct attestation *attestation)
{
    json_open(w, "attestation", '{');
    attestation_put_members(w, attestation);
    json_put_str(w, "signer", attestation->signer);
    json_close(w, '}');
}

void formats_print_outcome(void *context, const struct audit_outcome *outcome)
{
    struct formats_output *output = context;
    struct cli *cli = output->cli;

    if (outcome->archive && !output->has_open_object &&
        (outcome->checked_now || outcome->status != STATUS_OK)) {
        open_object(output, outcome->archive);
        if (outcome->checked_now)
            cli_print_bag(cli, outcome);
    }
    if (outcome->fingerprint && outcome->status != STATUS_OK)
        cli_summary(cli, "it agrees with itself, but NOT with the log");
    if (output->has_open_object) {
        json_put_bool(&cli->figures, "intact",
                      outcome->checked_now && outcome->status == STATUS_OK);
        json_put_bool(&cli->figures, "from_medium",
                      outcome->checked_now && outcome->facts.from_medium);
        json_put_str(&cli->figures, "fingerprint",
                     outcome->fingerprint ? digest_hex(&outcome->fingerprint->value).text : NULL);
        if (outcome->archive && outcome->archive->attestation)
            put_attestation(&cli->figures, outcome->archive->attestation);
        json_close(&cli->figures, '}');
        cli_flush(cli);
    }
    output->has_open_object = false;
    cli->subject = NULL;
    cli->reporter.errors = 0;
}

static bool check_each(struct audit *audit, struct audit_archive *const *archives, size_t count,
                       struct error *err)
{
    const struct audit_options *options = audit_options_of(audit);
    struct formats_output *output = options->context;

    for (size_t i = 0; i < count && audit_may_begin(audit); i++) {
        const struct format *format = (const struct format *)archives[i]->format;
        struct cli_check check = { .path = archives[i]->path,
                                   .jobs = options->sequential ? 1 : options->jobs,
                                   .reporter = audit_reporter(audit),
                                   .fingerprint = audit_fingerprint(audit, archives[i]) };

        open_object(output, archives[i]);
        bool ended = format->check(output->cli, &check, err);
        if (ended && !audit_finish(audit, archives[i], &check.facts, SLICE(""), err))
            return false;
        if (!ended && !audit_finish_failed(audit, archives[i], err))
            return false;
    }
    return true;
}

static bool is_zstd(struct slice start)
{
    return codec_detect(start) == CODEC_ZSTD;
}

static const struct format WHOLE_STORE = {
    .row = { .name = "bag",
             .recognise = bag_recognise_store,
             .owns = bag_store_owns,
             .verify = check_each },
    .check = cli_check_store,
};
static const struct format BASAL = {
    .row = { .name = "basal",
             .ending = ".car",
             .has_magic = car_sniff,
             .lies_in_archives = true,
             .recognise = basal_recognise,
             .repair = basal_repair,
             .verify = check_each },
    .check = cli_check_basal,
};
static const struct format GCA = {
    .row = { .name = "gca",
             .ending = ".gca",
             .has_magic = gca_has_magic,
             .recognise = gca_recognise,
             .owns = gca_owns,
             .sheds_files = gca_sheds_files,
             .repair = gca_repair,
             .verify = check_each },
    .check = cli_check_gca,
};
static const struct format PLC = {
    .row = { .name = "plc",
             .ending = ".jsonl.zst",
             .has_magic = is_zstd,
             .recognise = plc_recognise,
             .owns = plc_owns,
             .repair = plc_repair_archive,
             .verify = check_each },
    .check = cli_check_plc,
};

#define FORMATS_WITH(store) &BAG_FORMAT, store, &BASAL.row, &GCA.row, &PLC.row, NULL

struct audit_search formats_search(bool by_item)
{
    static const struct audit_format *const with_items[] = { FORMATS_WITH(&BAG_STORE_FORMAT) };
    static const struct audit_format *const with_stores[] = { FORMATS_WITH(&WHOLE_STORE.row) };

    return (struct audit_search){
        .formats = by_item ? with_items : with_stores,
        .sought_in_files =
            "a zip, tar or 7z with a bag, a Bendo bundle, a CAR file with a Basal log, a GCA "
            "bucket, and a PLC bundle",
        .sought_in_dirs = "bagit.txt or a BagIt manifest, a GCA manifest or buckets, "
                          "plc_bundles.json or PLC bundles, and Bendo bundles in a pair tree",
    };
}
