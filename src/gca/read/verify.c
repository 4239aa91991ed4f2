/* Verifies a pack or a lone bucket: the indexes and, in a full check, every blob. */
#include <inttypes.h>

#include "all_files.h"
#include "archivist/gca/read/read.h"
#include "fingerprint.h"
#include "lone.h"
#include "snapshots.h"

static void count_records(const struct gca_manifest *manifest, struct reporter *reporter,
                          struct gca_totals *totals)
{
    uint64_t unprotected = 0;

    totals->buckets = manifest->buckets.len;
    totals->snapshots = manifest->history.earlier.len + 1;
    for (size_t i = 0; i < manifest->records.len; i++) {
        const struct gca_record *record = &manifest->records.items[i];

        totals->dirs += record->kind == GCA_DIR;
        totals->symlinks += record->kind == GCA_SYMLINK;
        if (record->kind != GCA_FILE || record->repeat || record->faulty || record->snapshot > 0)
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

static bool lacks_hashes(const struct gca_manifest *manifest)
{
    for (size_t i = 0; i < manifest->records.len; i++) {
        const struct gca_record *record = &manifest->records.items[i];

        if (record->kind == GCA_FILE && !record->content.sha256.known)
            return true;
    }
    return false;
}

static bool describe_earlier(const struct gca_manifest *newest, const struct gca_snapshot *snapshot,
                             struct fingerprint *f, struct error *err)
{
    struct reporter silent = reporter_silent();
    struct gca_pack pack = { 0 };
    bool ok = gca_load_earlier(&pack.manifest, newest, snapshot, err);

    if (ok && lacks_hashes(&pack.manifest))
        ok = gca_check_indexes(&pack, true, &silent, err);
    ok = ok && gca_fingerprint_snapshot(&pack, f, err);
    gca_pack_free(&pack);
    return ok;
}

static bool describe(struct gca_pack *pack, struct fingerprint *f, struct error *err)
{
    const struct gca_history *history = &pack->manifest.history;
    struct json attested = f->earlier_extent;

    fingerprint_clear(f); /* of what an attempt that a prune cut short has described */
    f->earlier_extent = attested;
    fingerprint_begin(f, "gca");
    fingerprint_begin_series(f, "snapshots", FINGERPRINT_GROWS);
    for (size_t i = 0; i < history->earlier.len; i++) {
        if (!describe_earlier(&pack->manifest, &history->earlier.items[i], f, err))
            return false;
    }
    if (!gca_fingerprint_snapshot(pack, f, err))
        return false;
    fingerprint_end_series(f);
    return fingerprint_end(f, err);
}

static bool load_all(struct gca_manifest *manifest, const char *path, struct reporter *reporter,
                     struct error *err)
{
    if (!gca_load_newest(manifest, path, reporter, err) ||
        !gca_add_earlier(manifest, reporter, err))
        return false;
    if (!manifest->damaged && !manifest->lacks_snapshot && !gca_check_spare(manifest, err))
        report_error(reporter, NULL, err);
    return true;
}

static bool verify(struct gca_pack *pack, const struct gca_verify_options *options,
                   struct reporter *reporter, struct gca_totals *totals, struct error *err)
{
    struct gca_manifest *manifest = &pack->manifest;
    uint64_t errors_before = reporter->errors;
    struct stat info;
    bool lone = stat(options->path, &info) == 0 && !S_ISDIR(info.st_mode);
    bool loaded = lone ? gca_load_lone_bucket(pack, options->path, err)
                       : load_all(manifest, options->path, reporter, err);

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
    unsigned attempts = 0;
    bool ok;

    do {
        struct gca_pack pack = { .manifest.dir.medium = options->medium };

        *totals = (struct gca_totals){ 0 };
        ok = verify(&pack, options, reporter, totals, err);
        gca_pack_free(&pack);
    } while (!ok && gca_should_retry(err, &attempts));
    return ok;
}
