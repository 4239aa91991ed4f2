/* Restores a pack, or some paths from it: files first, then symlinks, then directories. */
#include <stdlib.h>

#include "all_files.h"
#include "archivist/gca/read/read.h"
#include "salvage.h"

/* Leaves wanted what lies within the named paths, and the directories above them. Sets *any unless
 * nothing does. Reports the paths that match nothing, unless `reporter` is NULL. */
static bool select_paths(struct gca_manifest *manifest, const struct gca_unpack_options *options,
                         struct reporter *reporter, bool *any, struct error *err)
{
    bool *found = mem_alloc(options->path_count, sizeof *found, err);

    for (size_t i = 0; found && i < manifest->records.len; i++) {
        struct gca_record *record = &manifest->records.items[i];
        struct slice path = slice_str(gca_record_path(manifest, record));
        bool wanted = false;

        for (size_t k = 0; k < options->path_count; k++) {
            struct slice named = path_tidy(options->paths[k]);
            bool within = path_is_within(path, named);

            found[k] |= within;
            wanted |= within || (record->kind == GCA_DIR && path_is_within(named, path));
        }
        record->unwanted |= !wanted;
    }

    *any = false;
    for (size_t k = 0; found && k < options->path_count; k++) {
        struct error why;

        *any |= found[k];
        if (found[k] || !reporter)
            continue;
        error_set(&why, &FAULT_NOT_FOUND, "%s is not in the pack", options->paths[k]);
        report_error(reporter, manifest->dir.path.text, &why);
    }
    free(found);
    return found != NULL;
}

/* From the last record to the first, which puts a directory after all that is in it. */
static bool restore_kind(const struct gca_manifest *manifest, enum gca_kind kind,
                         const struct dest *dest, struct dest_worker *worker,
                         struct reporter *reporter, uint64_t *count, struct error *err)
{
    for (size_t i = manifest->records.len; i-- > 0;) {
        const struct gca_record *record = &manifest->records.items[i];

        if (record->kind != kind || record->unwanted || record->repeat)
            continue;

        const char *path = gca_record_path(manifest, record);
        if (kind == GCA_DIR
                ? dest_put_dir(dest, worker, path, &record->attributes, err)
                : dest_put_symlink(dest, worker, path, gca_record_text(manifest, record),
                                   &record->attributes, err))
            ++*count;
        else if (dest_error_is_fatal(err))
            return false;
        else
            report_error(reporter, NULL, err);
    }
    return true;
}

static bool knows_modes(const struct gca_manifest *manifest)
{
    return manifest->sealed && !manifest->has_gaps && !manifest->header.rebuilt;
}

static bool restore(const struct gca_pack *pack, const struct gca_unpack_options *options,
                    struct reporter *reporter, struct gca_totals *totals, struct error *err)
{
    const struct gca_manifest *manifest = &pack->manifest;
    struct dest dest = { 0 };
    struct dest_worker worker = { 0 };
    bool ok = false;

    /* Directories that will get their own modes stay private until then. */
    if (!dest_open(&dest, options->dest, options->force, knows_modes(manifest) ? 0700 : 0777, err))
        goto done;
    if (!gca_read_all_files(pack, &dest, options->jobs, reporter, totals, err))
        goto done;
    if (!restore_kind(manifest, GCA_SYMLINK, &dest, &worker, reporter, &totals->symlinks, err))
        goto done;
    if (!restore_kind(manifest, GCA_DIR, &dest, &worker, reporter, &totals->dirs, err))
        goto done;
    if (dest.created && !dest_put_dir(&dest, &worker, "", &manifest->header.root, err))
        goto done;
    ok = dest_sync(&dest, err);
done:
    dest_worker_free(&worker);
    dir_close(&dest.root);
    return ok;
}

static bool select_and_check(struct gca_pack *pack, const struct gca_unpack_options *options,
                             struct reporter *reporter, struct error *err)
{
    bool any;

    if (options->path_count > 0 && !select_paths(&pack->manifest, options, NULL, &any, err))
        return false;
    return gca_check_indexes(pack, true, reporter, err);
}

static bool load(struct gca_pack *pack, const struct gca_unpack_options *options,
                 struct reporter *reporter, struct error *err)
{
    struct reporter silent = reporter_silent();
    struct gca_salvage salvage;

    if (!gca_load_remains(pack, options->pack, reporter, err))
        return false;

    bool has_records = pack->manifest.records.len > 0 || !pack->manifest.damaged;
    if (has_records && !select_and_check(pack, options, reporter, err))
        return false;
    if (!pack->manifest.damaged)
        return true;
    return gca_salvage(pack, reporter, &salvage, err) &&
           select_and_check(pack, options, has_records ? &silent : reporter, err);
}

bool gca_unpack(const struct gca_unpack_options *options, struct reporter *reporter,
                struct gca_totals *totals, struct error *err)
{
    struct gca_pack pack = { 0 };
    bool any = true;

    *totals = (struct gca_totals){ 0 };
    bool ok = load(&pack, options, reporter, err);
    if (ok && options->path_count > 0)
        ok = select_paths(&pack.manifest, options, reporter, &any, err);
    if (ok && any)
        ok = restore(&pack, options, reporter, totals, err);
    gca_pack_free(&pack);
    return ok;
}
