/* Loads what is left of a pack, and restores it or some paths from it. */
#include <stdlib.h>
#include <unistd.h>

#include "archivist/core/fs/privacy.h"
#include "archivist/gca/read/read.h"
#include "restore.h"
#include "salvage.h"
#include "select.h"

static bool select_and_check(struct gca_pack *pack, const struct gca_unpack_options *options,
                             struct reporter *reporter, struct error *err)
{
    bool any;

    if (!gca_select(&pack->manifest, &options->selection, true, NULL, &any, err))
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

/* A directory that is there, and only leads to what was asked for, holds other things too. It
 * keeps its attributes, though a restore may pass through one that an earlier one made read-only.
 */
static void spare_if_present(const struct gca_manifest *manifest, struct gca_record *record,
                             const char *dest)
{
    uint16_t mode = record->attributes.mode;
    struct stat info;

    if (lstat(path_join(dest, gca_record_path(manifest, record)).text, &info) == 0)
        record->attributes =
            (struct attributes){ .mode = mode, .has_mode = mode == (info.st_mode & ALLPERMS) };
}

/* The directories that load() has left wanted, and that are not named, lead to what is. */
static bool select_for_dest(struct gca_manifest *manifest, const struct gca_unpack_options *options,
                            struct reporter *reporter, bool *any, struct error *err)
{
    struct gca_record *records = manifest->records.items;
    bool *was_wanted = mem_alloc(manifest->records.len, sizeof *was_wanted, err);

    if (!was_wanted)
        return false;
    for (size_t i = 0; i < manifest->records.len; i++)
        was_wanted[i] = !records[i].unwanted;

    bool ok = gca_select(manifest, &options->selection, false, reporter, any, err);
    for (size_t i = 0; ok && i < manifest->records.len; i++) {
        if (was_wanted[i] && records[i].unwanted) {
            records[i].unwanted = false;
            spare_if_present(manifest, &records[i], options->dest);
        }
    }
    free(was_wanted);
    return ok;
}

/* Where the top's mode is lost, a private pack still shows that its source was private. */
static void keep_private(struct attributes *top, const struct gca_unpack_options *options)
{
    struct privacy privacy = { 0 };

    if (top->has_mode || access(options->dest, F_OK) == 0)
        return;
    privacy_add(&privacy, options->pack);
    if (privacy.from_group || privacy.from_others) {
        top->mode = S_IRWXU;
        top->has_mode = true;
    }
}

bool gca_unpack(const struct gca_unpack_options *options, struct reporter *reporter,
                struct gca_totals *totals, struct error *err)
{
    struct gca_pack pack = { .snapshot = options->snapshot };
    bool any = true;

    *totals = (struct gca_totals){ 0 };
    bool ok = load(&pack, options, reporter, err);
    if (ok)
        ok = select_for_dest(&pack.manifest, options, reporter, &any, err);
    if (ok && any) {
        keep_private(&pack.manifest.header.root, options);
        ok = gca_restore(&pack, options, reporter, totals, err);
    }
    gca_pack_free(&pack);
    return ok;
}
