/* Deleting compacts. The bundles concerned are verified, their other blobs copied to new bundles,
 * and those read back and published. Only then do the old ones go. */
#include <inttypes.h>
#include <stdlib.h>

#include "../container/parallel_read.h"
#include "blob.h"
#include "transaction.h"

struct deletion {
    struct bag_edit edit;
    struct reporter *reporter;
    bool force;
    bool *doomed;                             /* for each blob */
    ARRAY(const struct bag_bundle *) bundles; /* to compact */
    struct bag_ledger copy;                   /* of the item, as read back */
};

static bool is_doomed(const struct deletion *d, const struct bag_blob *blob)
{
    return blob && d->doomed[blob - d->edit.ledger.item.blobs.items];
}

static bool mark_blobs(struct deletion *d, const uint64_t *ids, size_t count, struct error *err)
{
    const struct bag_item *item = &d->edit.ledger.item;

    d->doomed = mem_alloc(item->blobs.len, sizeof *d->doomed, err);
    for (size_t i = 0; d->doomed && i < count; i++) {
        const struct bag_blob *blob = bag_item_blob(item, ids[i]);

        if (!blob)
            return error_set(err, &FAULT_NOT_FOUND, "item %s has no blob %" PRIu64, item->id.data,
                             ids[i]);
        if (blob->is_deleted)
            report_warning(d->reporter, &FAULT_BAG_DELETED, d->edit.options->store,
                           "blob %" PRIu64 " of item %s was deleted before", ids[i], item->id.data);
        d->doomed[blob - item->blobs.items] = true;
    }
    return d->doomed != NULL;
}

/* Any bundle may have a spare copy, as when a deletion was stopped before it removed its old ones.
 */
static bool is_concerned(const struct deletion *d, const struct bag_bundle *bundle, bool *concerned,
                         struct error *err)
{
    const struct bag_item *item = &d->edit.ledger.item;
    struct bag_package package = { 0 };
    bool ok = bag_fetch_bundle(&package, &d->edit.store, d->edit.shelf, bundle->number, err);

    *concerned = false;
    for (size_t i = 0; i < item->blobs.len; i++) {
        const struct bag_blob *blob = &item->blobs.items[i];

        *concerned |=
            d->doomed[i] && (blob->bundle == bundle->number ||
                             bag_package_find(&package, slice_str(bag_blob_path(blob->id).text)));
    }
    bag_package_close(&package);
    if (ok || *concerned || !error_is_damage(err))
        return ok || *concerned;
    error_wrap(err, "not searched for spare copies");
    report_finding(d->reporter, SEVERITY_WARNING, NULL, err);
    return true;
}

static bool choose_bundles(struct deletion *d, struct error *err)
{
    for (size_t i = 0; i < d->edit.shelf->count; i++) {
        const struct bag_bundle *bundle = &d->edit.shelf->bundles[i];
        bool concerned;

        if (!is_concerned(d, bundle, &concerned, err))
            return false;
        if (!concerned || bundle->shadowed)
            continue;

        const struct bag_bundle **slot = array_push(&d->bundles, err);
        if (!slot)
            return false;
        *slot = bundle;
    }
    return true;
}

static bool open_old(void *context, size_t i, struct bag_package *package, struct error *err)
{
    const struct deletion *d = context;

    return bag_fetch_bundle(package, &d->edit.store, d->edit.shelf, d->bundles.items[i]->number,
                            err);
}

static bool would_be_lost(const struct deletion *d, const struct bag_member *member)
{
    uint64_t id;

    return !member->keep && !(member->role == MEMBER_PAYLOAD && bag_blob_id(member->path, &id) &&
                              bag_item_blob(&d->edit.ledger.item, id));
}

/* A spare copy may go only if the one that counts is intact. */
static void check_spares(struct deletion *d, const struct bag_package *old, uint64_t number)
{
    const struct bag_item *item = &d->edit.ledger.item;
    struct bag_package home = { 0 };
    struct bag_copier copier = { .package = &home };
    struct error why;
    bool ok = true;

    for (size_t i = 0; ok && i < item->blobs.len; i++) {
        const struct bag_blob *blob = &item->blobs.items[i];

        if (d->doomed[i] || blob->is_deleted || blob->bundle == number ||
            !bag_package_find(old, slice_str(bag_blob_path(blob->id).text)))
            continue;
        if (!copier.blob || copier.blob->bundle != blob->bundle) {
            bag_package_close(&home);
            home = (struct bag_package){ 0 };
            ok = bag_fetch_bundle(&home, &d->edit.store, d->edit.shelf, blob->bundle, &why);
        }
        copier.blob = blob;
        ok = ok && bag_copy_blob(&copier, NULL, &why);
    }
    if (!ok) {
        error_suffix(&why, "; %s has a spare copy, so it stays", path_base(old->path.text));
        report_error(d->reporter, NULL, &why);
    }
    bag_copier_free(&copier);
    bag_package_close(&home);
}

static bool judge_old(void *context, size_t i, struct bag_package *package, struct error *unopened,
                      struct error *err)
{
    struct deletion *d = context;
    struct bag_ledger *ledger = &d->edit.ledger;
    struct error why;

    if (unopened) {
        bag_ledger_write_off(ledger, d->bundles.items[i]->number, unopened);
        return true;
    }
    for (size_t k = 0; !d->force && k < package->members.len; k++) {
        if (!would_be_lost(d, &package->members.items[k]))
            continue;
        error_set(&why, &FAULT_BAG_STRAY, "%s is no blob of the item, and would be lost",
                  package->members.items[k].path);
        error_hint(&why, "take it out with unzip if you want it, then give --force.");
        report_error(d->reporter, package->path.text, &why);
    }
    check_spares(d, package, d->bundles.items[i]->number);
    return bag_ledger_judge(ledger, package, d->bundles.items[i]->number, BAG_READ_ALL, err);
}

static bool copy_blob(struct bag_edit *e, struct zip_reader *in, const struct bag_package *package,
                      struct bag_blob *blob, struct error *err)
{
    struct checksums sums;

    if (!bag_edit_make_room(e, err) || !bag_fetch_open(in, package, blob, err))
        return false;
    if (!bag_edit_stream(e, blob->id, &in->reader, in->left, &sums, err))
        return false;
    return bag_fetch_check(blob, &sums, err) && bag_edit_keep(e, blob, &sums, err);
}

static bool copy_survivors(struct deletion *d, uint64_t number, struct error *err)
{
    struct bag_edit *e = &d->edit;
    struct bag_package package = { 0 };
    struct zip_reader in = { 0 };
    bool ok = bag_fetch_bundle(&package, &e->store, e->shelf, number, err);

    for (size_t i = 0; ok && i < e->ledger.item.blobs.len; i++) {
        struct bag_blob *blob = &e->ledger.item.blobs.items[i];

        if (blob->bundle != number || is_doomed(d, blob))
            continue;
        ok = copy_blob(e, &in, &package, blob, err);
        if (!ok)
            error_wrap(err, "%s", bag_blob_path(blob->id).text);
    }
    ok = ok || error_at(err, package.path.text);
    zip_reader_free(&in);
    bag_package_close(&package);
    return ok;
}

static bool compact(struct deletion *d, struct error *err)
{
    struct bag_item *item = &d->edit.ledger.item;
    struct instant now = instant_now();

    for (size_t i = 0; i < d->bundles.len; i++) {
        if (!copy_survivors(d, d->bundles.items[i]->number, err))
            return false;
    }
    for (size_t i = 0; i < item->blobs.len; i++) {
        struct bag_blob *blob = &item->blobs.items[i];

        if (!d->doomed[i] || blob->is_deleted)
            continue;
        blob->is_deleted = blob->changed = true;
        blob->bundle = blob->size = 0;
        /* The clock that dated the blob may have been ahead of ours. */
        blob->deleted = instant_compare(now, blob->saved) > 0 ? now : blob->saved;
        d->edit.result->deleted++;
    }
    return bag_edit_finish(&d->edit, err);
}

/* The newest first, as in an audit. */
static uint64_t new_number(const struct deletion *d, size_t i)
{
    return d->edit.number - 1 - i;
}

static bool open_new(void *context, size_t i, struct bag_package *package, struct error *err)
{
    const struct deletion *d = context;

    return bag_package_open_zip(package, &d->edit.workspace.dir,
                                bag_edit_name(&d->edit, new_number(d, i)).text, BENDO_KINDS, err);
}

static bool judge_new(void *context, size_t i, struct bag_package *package, struct error *unopened,
                      struct error *err)
{
    struct deletion *d = context;

    if (unopened) {
        bag_ledger_write_off(&d->copy, new_number(d, i), unopened);
        return true;
    }
    return bag_ledger_judge(&d->copy, package, new_number(d, i),
                            i == 0 ? BAG_READ_NEWEST : BAG_READ_ALL, err);
}

static bool remove_old(struct deletion *d, struct error *err)
{
    for (size_t i = 0; i < d->bundles.len; i++) {
        struct path path = dir_path(&d->edit.store.dir, d->bundles.items[i]->path);
        struct dir home;
        bool ok = dir_open(&home, path_parent(path.text).text, err) &&
                  dir_remove(&home, path_base(path.text), err) && dir_sync(&home, err);

        dir_close(&home);
        if (!ok)
            return error_hint(err, "the deletion is recorded; repeat it to remove this bundle.");
        d->edit.result->removed_bundles++;
    }
    return true;
}

static bool delete_blobs(struct deletion *d, const uint64_t *ids, size_t count, struct error *err)
{
    struct bag_sweep sweep = { .jobs = d->edit.options->jobs,
                               .reporter = d->reporter,
                               .context = d,
                               .open = open_old,
                               .take = judge_old };

    if (!mark_blobs(d, ids, count, err) || !choose_bundles(d, err))
        return false;
    sweep.count = d->bundles.len;
    bag_ledger_reopen(&d->edit.ledger);
    if (!bag_sweep(&sweep, err))
        return false;
    if (d->bundles.len == 0 || d->reporter->errors > 0)
        return true;
    if (!compact(d, err))
        return false;

    d->copy = (struct bag_ledger){ .id = d->edit.ledger.id, .reporter = d->reporter };
    sweep.count = d->edit.number - d->edit.first;
    sweep.open = open_new;
    sweep.take = judge_new;
    if (!bag_sweep(&sweep, err))
        return false;
    if (d->reporter->errors > 0)
        return true;
    return bag_edit_publish(&d->edit, err) && remove_old(d, err);
}

bool bag_delete(const struct bag_edit_options *options, const uint64_t *blobs, size_t count,
                bool force, struct reporter *reporter, struct bag_edit_result *result,
                struct error *err)
{
    struct deletion d = { .reporter = reporter, .force = force };

    *result = (struct bag_edit_result){ 0 };
    bool ok = bag_edit_open(&d.edit, options, false, reporter, result, err);
    if (ok && reporter->errors == 0)
        ok = delete_blobs(&d, blobs, count, err);
    bag_ledger_free(&d.copy);
    free(d.bundles.items);
    free(d.doomed);
    bag_edit_close(&d.edit);
    return ok;
}
