/* Settles what the pack should hold, mends its buckets by that, and replaces the manifest last. */
#include "archivist/gca/repair/repair.h"

#include "../read/lone.h"
#include "../read/snapshots.h"
#include "archivist/audit/repair/replace.h"
#include "archivist/core/work/interrupt.h"
#include "bucket.h"
#include "history.h"
#include "loose.h"
#include "manifest_copy.h"
#include "new_manifest.h"
#include "successor.h"

/* Adds to *unfound the pieces that stay lost. */
static bool mend_blobs(struct repair *repair, const struct gca_pack *pack, uint64_t *unfound,
                       struct error *err)
{
    struct gca_places places = { .repair = repair };
    bool ok = true;

    for (size_t i = 0; ok && i < pack->files.len;) {
        const struct gca_record *first = pack->files.items[i];

        if (first->storage == GCA_IN_BUCKET) {
            const struct gca_bucket_view view = gca_view_bucket(pack, i);

            ok = first->unwanted || gca_mend_bucket(&places, &view, err);
            i += view.count;
        } else {
            ok = gca_mend_loose_blob(repair, &pack->manifest, first, err);
            i++;
        }
    }
    *unfound += places.unfound;
    gca_places_free(&places);
    return ok;
}

/* Without a seal, a changed hash or size of a file shows only when its blob is decoded. */
static bool has_refuted_line(const struct gca_pack *pack)
{
    for (size_t i = 0; !pack->manifest.sealed && i < pack->files.len; i++) {
        if (gca_record_is_refuted(&pack->manifest, pack->files.items[i]))
            return true;
    }
    return false;
}

/* Passes on what a salvage is unsure of. Damage is for the verification to report. */
static bool salvage_and_find_damage(struct repair *repair, struct gca_pack *pack,
                                    struct reporter *doubts, struct gca_salvage *salvage,
                                    struct error *err)
{
    struct finding_filter filter = finding_filter(doubts, SEVERITY_WARNING);
    uint64_t faults;

    return gca_salvage(pack, &filter.reporter, salvage, err) &&
           gca_find_damage(repair, pack, &faults, err);
}

/* Forgets what was known of the pack. Sets *faults. */
static bool find_damage_afresh(struct repair *repair, struct gca_pack *pack, uint64_t *faults,
                               struct error *err)
{
    struct reporter silent = reporter_silent();

    gca_pack_free(pack);
    pack->manifest.dir.medium = repair->options->medium;
    if (!gca_load_remains(pack, repair->options->path, &silent, err) ||
        !gca_add_earlier(&pack->manifest, &silent, err) ||
        !gca_find_damage(repair, pack, faults, err))
        return false;
    *faults += silent.errors;
    pack->manifest.damaged |= has_refuted_line(pack);
    return true;
}

static bool mend_by_indexes(struct repair *repair, struct gca_pack *pack, struct repair_plan *plan,
                            uint64_t *unfound, struct error *err)
{
    struct gca_salvage salvage;
    uint64_t mended = repair->result.files;
    uint64_t faults;

    if (!salvage_and_find_damage(repair, pack, repair->reporter, &salvage, err) ||
        !mend_blobs(repair, pack, unfound, err))
        return false;
    /* A bucket that has its index back may name more. */
    if (repair->result.files > mended && !repair->options->dry_run &&
        !(find_damage_afresh(repair, pack, &faults, err) &&
          salvage_and_find_damage(repair, pack, NULL, &salvage, err)))
        return false;
    return gca_plan_new_manifest(repair, pack, &salvage, plan, err);
}

/* What cannot be read, or is of a later version, is for the verification to report. */
static bool is_left_to_verification(struct error *err)
{
    return err->fault != &FAULT_NO_MEMORY && interrupt_check(err);
}

static bool mend_pack(struct repair *repair, struct gca_pack *pack, struct repair_plan *manifest,
                      uint64_t *unfound, struct error *err)
{
    uint64_t faults;

    if (!gca_mend_history(repair, err))
        return false;
    if (!find_damage_afresh(repair, pack, &faults, err))
        return is_left_to_verification(err);

    bool is_rebuilt = pack->manifest.header.rebuilt; /* a copy may still have the first */
    if (faults == 0 && !is_rebuilt)
        return true;
    if (pack->manifest.has_history)
        return pack->manifest.damaged || mend_blobs(repair, pack, unfound, err);

    bool is_suspect = pack->manifest.damaged || !pack->manifest.sealed || is_rebuilt;
    if (is_suspect && !gca_take_manifest(repair, pack, manifest, err))
        return false;
    if (pack->manifest.damaged ? !mend_by_indexes(repair, pack, manifest, unfound, err)
                               : !mend_blobs(repair, pack, unfound, err))
        return false;
    return manifest->changes == 0 || repair_replace(repair, GCA_MANIFEST_NAME, manifest, err);
}

/* Looks at the pack afresh, since much of it may have been mended by now. */
static bool mend_rest(struct repair *repair, struct gca_pack *pack, struct error *err)
{
    uint64_t faults;

    if (!find_damage_afresh(repair, pack, &faults, err))
        return is_left_to_verification(err);
    return pack->manifest.damaged || gca_succeed_buckets(repair, pack, err);
}

/* By its own index, or the manifest beside it, or the index of a copy that its blobs bear out. */
static bool load_lone(struct repair *repair, struct gca_pack *pack)
{
    const struct repair_options *options = repair->options;
    struct error ignored;

    if (gca_load_lone_bucket(pack, options->path, &ignored))
        return true;
    for (size_t i = 0; i < options->copy_count; i++) {
        struct path copy = repair_path_in_copy(repair, i, repair->file);
        uint64_t evidence = 0;

        gca_pack_free(pack);
        pack->manifest.dir.medium = options->medium;
        if (gca_load_lone_bucket_from(pack, options->path, copy.text, &ignored) &&
            gca_bucket_bears_out(&pack->manifest, 0, NULL, &evidence) && evidence > 0)
            return true;
        repair_reject_copy(repair, copy.text, "it has no index that fits the blobs here");
    }
    return false;
}

static bool mend_lone(struct repair *repair, struct gca_pack *pack, struct error *err)
{
    uint64_t faults;
    uint64_t unfound = 0;

    if (!load_lone(repair, pack))
        return interrupt_check(err);
    if (!gca_find_damage(repair, pack, &faults, err))
        return false;
    return faults == 0 || mend_blobs(repair, pack, &unfound, err);
}

bool gca_repair(struct repair *repair, struct error *err)
{
    struct gca_pack pack = { .manifest.dir.medium = repair->options->medium };
    struct repair_plan manifest = { 0 };
    uint64_t unfound = 0;
    bool ok = repair->file ? mend_lone(repair, &pack, err)
                           : mend_pack(repair, &pack, &manifest, &unfound, err);

    if (ok && unfound > 0 && repair->options->copy_count > 0)
        ok = mend_rest(repair, &pack, err);
    repair_plan_free(&manifest);
    gca_pack_free(&pack);
    return ok;
}
