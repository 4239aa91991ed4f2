/* Verifies a pack or a lone bucket: the indexes and, in a full check, every blob. */
#include <inttypes.h>

#include "all_files.h"
#include "archivist/gca/read/read.h"
#include "fingerprint.h"
#include "lone.h"

static void count_records(const struct gca_manifest *manifest, struct reporter *reporter,
                          struct gca_totals *totals)
{
    uint64_t unprotected = 0;

    totals->buckets = manifest->buckets.len;
    for (size_t i = 0; i < manifest->records.len; i++) {
        const struct gca_record *record = &manifest->records.items[i];

        totals->dirs += record->kind == GCA_DIR;
        totals->symlinks += record->kind == GCA_SYMLINK;
        if (record->kind != GCA_FILE || record->repeat || record->faulty)
            continue;
        totals->files++;
        totals->bytes += record->content.size;
        unprotected += !record->content.sha256.known && !record->extent.sha256.known &&
                       !record->extent.has_crc;
    }
    if (unprotected > 0)
        report_warning(reporter, &FAULT_GCA_UNPROTECTED, manifest->path.text,
                       "%" PRIu64 " of the files have no hash or checksum, so damage to them "
                       "may not show",
                       unprotected);
}

static bool describe(struct gca_pack *pack, struct fingerprint *f, struct error *err)
{
    fingerprint_begin(f, "gca");
    fingerprint_begin_series(f, "snapshots", FINGERPRINT_GROWS);
    if (!gca_fingerprint_snapshot(pack, f, err))
        return false;
    fingerprint_end_series(f);
    return fingerprint_end(f, err);
}

static bool verify(struct gca_pack *pack, const struct gca_verify_options *options,
                   struct reporter *reporter, struct gca_totals *totals, struct error *err)
{
    struct gca_manifest *manifest = &pack->manifest;
    uint64_t errors_before = reporter->errors;
    struct stat info;
    bool lone = stat(options->path, &info) == 0 && !S_ISDIR(info.st_mode);
    bool loaded = lone ? gca_load_lone_bucket(pack, options->path, err)
                       : gca_manifest_load(manifest, options->path, reporter, err);

    if (!loaded || !gca_check_indexes(pack, options->full, reporter, err))
        return false;
    count_records(manifest, reporter, totals);
    if (reporter->errors == errors_before && !gca_check_not_empty(pack, err))
        return false;
    if (!options->full)
        return true;
    totals->files = totals->bytes = 0;
    if (!gca_read_all_files(pack, NULL, options->jobs, reporter, totals, err))
        return false;
    if (!options->fingerprint || reporter->errors > errors_before)
        return true;
    return describe(pack, options->fingerprint, err);
}

bool gca_verify(const struct gca_verify_options *options, struct reporter *reporter,
                struct gca_totals *totals, struct error *err)
{
    struct gca_pack pack = { .manifest.dir.medium = options->medium };

    *totals = (struct gca_totals){ 0 };
    bool ok = verify(&pack, options, reporter, totals, err);
    gca_pack_free(&pack);
    return ok;
}
