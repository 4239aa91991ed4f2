#include "archivist/plc/repo/rebuild.h"

#include <inttypes.h>

#include "../format/chain.h"
#include "../format/origin.h"
#include "archivist/core/fs/staged.h"
#include "inventory.h"
#include "parallel_scan.h"

#define HINT_FORCE                                                               \
    "restore what the old index lists with 'archivist repair DIR --from COPY', " \
    "or give --force to index these as they are."

struct rebuilder {
    const struct plc_rebuild_options *options;
    struct reporter *reporter;
    struct dir dir;
    struct plc_inventory inventory;
    struct plc_index old, index; /* `old` holds as much as could be read */
    struct plc_tail tail;
    uint64_t faults;
};

/* A rebuild must not turn a changed or lost bundle into a clean archive. An old entry is believed
 * if its own hashes agree; one that was itself damaged is not. */
static bool old_entry_is_valid(const struct rebuilder *r, uint64_t number)
{
    return !r->options->force && plc_index_valid_entry(&r->old, number);
}

static bool check_bundle(struct rebuilder *r, uint64_t number, struct plc_scan *scan,
                         struct error *err)
{
    /* After a fault the real parent is unknown, and the frame gets the benefit of the doubt. */
    struct digest parent = r->faults == 0 ? plc_index_head(&r->index) : scan->claims.parent;

    if (!plc_scan_check(scan, NULL, err))
        return false;
    if (old_entry_is_valid(r, number) &&
        !digest_expect(&r->old.entries.items[number - 1].facts.content_hash,
                       &scan->facts.content_hash, &FAULT_PLC_CONTENT_HASH,
                       "the content does not match its SHA-256 in the old index", err))
        return error_hint(err, HINT_FORCE);
    return plc_scan_check_link(scan, number, &parent, err) &&
           plc_scan_extend_tail(scan, &r->tail, err);
}

static bool take_bundle(void *context, uint64_t number, const char *path, struct plc_scan *scan,
                        struct error *err)
{
    struct rebuilder *r = context;
    struct error why;

    if (!check_bundle(r, number, scan, &why)) {
        report_error(r->reporter, path, &why);
        plc_tail_clear(&r->tail);
        r->faults++;
    }
    if (r->faults > 0)
        return true;
    r->index.sequenced |= scan->first_seq > 0;
    if (r->index.origin.len == 0)
        buf_add(&r->index.origin, buf_slice(&scan->claims.origin));
    return plc_index_append_again(&r->index, &r->old, &scan->facts, scan->claims.created, err);
}

static bool read_old_index(struct rebuilder *r, struct error *err)
{
    if (r->inventory.has_index && !plc_index_load(&r->old, &r->dir, PLC_INDEX_NAME, err)) {
        if (err->fault->status != STATUS_CORRUPT && !(r->options->force && error_is_damage(err)))
            return false;
        if (!plc_index_salvage(&r->old, r->inventory.last_bundle + 1, err))
            return false;
    }
    r->index.path = r->dir.path;
    return plc_index_inherit(&r->index, &r->old, err);
}

static bool check_end(struct rebuilder *r, struct error *err)
{
    uint64_t bundles = r->inventory.last_bundle;

    if (old_entry_is_valid(r, bundles + 1)) {
        error_set(err, &FAULT_MISSING, "the file is missing, though the old index lists it");
        error_hint(err, HINT_FORCE);
        return error_at(err, dir_path(&r->dir, plc_bundle_name(bundles + 1).text).text);
    }
    if (bundles == 0 && !r->inventory.has_index && r->inventory.mempools.len == 0)
        return plc_inventory_no_index(&r->inventory, &r->dir, err);
    return r->options->force || plc_inventory_check_end(&r->inventory, &r->dir, bundles, err);
}

static bool keep_old_index(struct rebuilder *r, struct plc_name *kept_as, struct error *err)
{
    struct plc_name aside = plc_aside_name(&r->dir, PLC_INDEX_NAME);
    struct file old;
    struct stat info;

    /* A copy, so that there is no moment without an index. */
    bool ok = file_open_regular(&old, &r->dir, PLC_INDEX_NAME, &info, err) &&
              staged_write(&r->dir, aside.text, &old.reader, STAGED_NEW, err);
    file_close(&old);
    if (ok)
        *kept_as = aside;
    return ok;
}

static bool rebuild(struct rebuilder *r, struct plc_rebuild_result *result, struct error *err)
{
    const struct plc_rebuild_options *options = r->options;

    if (!dir_open_archive(&r->dir, options->dir, err) || !dir_lock(&r->dir, err) ||
        !plc_inventory_take(&r->inventory, &r->dir, err) || !read_old_index(r, err) ||
        !check_end(r, err))
        return false;

    const struct plc_parallel_scan scans = {
        .dir = &r->dir,
        .range = { 1, r->inventory.last_bundle },
        .jobs = options->jobs,
        .reporter = r->reporter,
        .take = take_bundle,
        .context = r,
    };
    if (!plc_parallel_scan(&scans, err))
        return false;
    if (r->faults > 0)
        return true;

    if (options->force && options->origin) {
        buf_clear(&r->index.origin);
        buf_clear(&r->index.private_origin);
    }
    if (!plc_origin_set_or_check(&r->index, options->origin, err) ||
        !staged_remove_leftovers(&r->dir, err))
        return false;
    if (r->inventory.has_index && !keep_old_index(r, &result->old_index, err))
        return false;
    if (!plc_index_save(&r->index, &r->dir, err))
        return false;
    result->written = true;
    result->bundles = r->index.entries.len;
    result->head = plc_index_head(&r->index);
    return true;
}

bool plc_rebuild(const struct plc_rebuild_options *options, struct reporter *reporter,
                 struct plc_rebuild_result *result, struct error *err)
{
    struct rebuilder r = { .options = options, .reporter = reporter };

    *result = (struct plc_rebuild_result){ 0 };
    bool ok = rebuild(&r, result, err);
    plc_tail_free(&r.tail);
    plc_index_free(&r.index);
    plc_index_free(&r.old);
    plc_inventory_free(&r.inventory);
    dir_close(&r.dir);
    return ok;
}
