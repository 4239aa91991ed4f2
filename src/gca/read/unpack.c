/* Loads what is left of a pack, and restores it or some paths from it. */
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

bool gca_unpack(const struct gca_unpack_options *options, struct reporter *reporter,
                struct gca_totals *totals, struct error *err)
{
    struct gca_pack pack = { .snapshot = options->snapshot };
    bool any = true;

    *totals = (struct gca_totals){ 0 };
    bool ok = load(&pack, options, reporter, err);
    if (ok)
        ok = gca_select(&pack.manifest, &options->selection, true, reporter, &any, err);
    if (ok && any)
        ok = gca_restore(&pack, options, reporter, totals, err);
    gca_pack_free(&pack);
    return ok;
}
