/* Deleting compacts. The bundles concerned are verified, their other blobs copied to new bundles,
 * and those read back and published. Only then do the old ones go. */
#include <inttypes.h>
#include <stdlib.h>

#include "../container/parallel_read.h"
#include "blob.h"
#include "transaction.h"

struct deletion {
    struct bag_transaction transaction;
    struct reporter *reporter;
    bool force;
    bool *to_delete;                          /* for each blob */
    ARRAY(const struct bag_bundle *) bundles; /* to compact */
    struct bag_item_check copy;               /* of the item, as read back */
};

static bool is_to_delete(const struct deletion *d, const struct bag_blob *blob)
{
    return blob && d->to_delete[blob - d->transaction.check.item.blobs.items];
}

static bool mark_blobs(struct deletion *d, const uint64_t *ids, size_t count, struct error *err)
{
    const struct bag_item *item = &d->transaction.check.item;

    d->to_delete = mem_alloc(item->blobs.len, sizeof *d->to_delete, err);
    for (size_t i = 0; d->to_delete && i < count; i++) {
        const struct bag_blob *blob = bag_item_blob(item, ids[i]);

        if (!blob)
            return error_set(err, &FAULT_NOT_FOUND, "item %s has no blob %" PRIu64, item->id.data,
                             ids[i]);
        if (blob->is_deleted)
            report_warning(d->reporter, &FAULT_BAG_DELETED, d->transaction.options->store,
                           "blob %" PRIu64 " of item %s was deleted before", ids[i], item->id.data);
        d->to_delete[blob - item->blobs.items] = true;
    }
    return d->to_delete != NULL;
}

/* Any file may have a spare copy, as when a deletion was stopped before it removed its old bundles.
 * One that cannot be searched is reported. */
static bool has_blob_to_delete(const struct deletion *d, const char *path)
{
    const struct bag_item *item = &d->transaction.check.item;
    struct bag_container container = { 0 };
    struct error why;
    bool opened = bag_bundle_open_path(&container, &d->transaction.store, path, &why);
    bool found = false;

    for (size_t i = 0; opened && !found && i < item->blobs.len; i++) {
        if (d->to_delete[i])
            found = bag_container_find(&container,
                                       slice_str(bag_blob_path(item->blobs.items[i].id).text));
    }
    bag_container_close(&container);
    if (!opened) {
        error_wrap(&why, "cannot be searched for the content to delete");
        if (error_is_damage(&why))
            error_hint(&why, "restore it from another copy, or remove it if no version needs it.");
        report_error(d->reporter, NULL, &why);
    }
    return found;
}

static bool is_home_of_blob_to_delete(const struct deletion *d, const struct bag_bundle *bundle)
{
    const struct bag_item *item = &d->transaction.check.item;

    for (size_t i = 0; !bundle->shadowed && i < item->blobs.len; i++) {
        if (d->to_delete[i] && item->blobs.items[i].bundle == bundle->number)
            return true;
    }
    return false;
}

static void refuse_symlink(const struct deletion *d, const struct bag_bundle *bundle)
{
    struct error why;

    error_set(&why, &FAULT_SKIPPED, "removing this symlink would leave the content behind it");
    error_hint(&why, "move the bundle here, in place of the symlink.");
    report_error(d->reporter, dir_path(&d->transaction.store.dir, bundle->path).text, &why);
}

static bool choose_bundles(struct deletion *d, struct error *err)
{
    for (size_t i = 0; i < d->transaction.bundle_list->count; i++) {
        const struct bag_bundle *bundle = &d->transaction.bundle_list->bundles[i];

        if (!is_home_of_blob_to_delete(d, bundle) && !has_blob_to_delete(d, bundle->path))
            continue;
        if (bundle->is_link)
            refuse_symlink(d, bundle);

        const struct bag_bundle **slot = array_push(&d->bundles, err);
        if (!slot)
            return false;
        *slot = bundle;
    }
    return true;
}

/* A file that is named for the item and is no bundle of it, such as one that Bendo left in
 * scratch/, is not ours to remove. */
static void search_strays(const struct deletion *d)
{
    const struct bag_store *store = &d->transaction.store;
    struct error why;

    for (size_t i = 0; i < store->strays.len; i++) {
        const char *path = store->strays.items[i];
        struct bag_bundle named;

        if (!bag_bundle_from_path(path, &named) || !slice_equal(named.id, d->transaction.check.id))
            continue;
        if (!has_blob_to_delete(d, path))
            continue;
        error_set(&why, &FAULT_BAG_STRAY, "not a bundle of the item, but has a blob to delete");
        error_hint(&why, "remove it yourself, then repeat the command.");
        report_error(d->reporter, dir_path(&store->dir, path).text, &why);
    }
}

static bool open_old_bundle(void *context, size_t i, struct bag_container *container,
                            struct error *err)
{
    const struct deletion *d = context;

    return bag_bundle_open_path(container, &d->transaction.store, d->bundles.items[i]->path, err);
}

static bool is_home_of(const struct bag_bundle *bundle, const struct bag_blob *blob)
{
    return blob->bundle == bundle->number && !bundle->shadowed;
}

static bool would_be_lost(const struct deletion *d, const struct bag_bundle *bundle,
                          const struct bag_container *container, const struct bag_member *member)
{
    uint64_t id;

    if (member->keep)
        return false;
    if (member->role != MEMBER_PAYLOAD || !bag_blob_id(member->path, &id))
        return true;

    const struct bag_blob *blob = bag_item_blob(&d->transaction.check.item, id);
    if (!blob)
        return true;
    if (is_home_of(bundle, blob) || (member->fault && !bundle->shadowed))
        return false; /* checking the bundle finds any damage */

    /* A writer that did not see this bundle may have given the number to other content. */
    struct digest found = bag_member_digest(container, member, HASH_SHA256);
    return !digest_equal(&found, &blob->sha256);
}

/* A spare copy may go only if the one that counts is intact. */
static void check_spares(struct deletion *d, const struct bag_bundle *bundle,
                         const struct bag_container *old)
{
    const struct bag_item *item = &d->transaction.check.item;
    struct bag_container home = { 0 };
    struct bag_copier copier = { .container = &home };
    struct error why;
    bool ok = true;

    for (size_t i = 0; ok && i < item->blobs.len; i++) {
        const struct bag_blob *blob = &item->blobs.items[i];

        if (d->to_delete[i] || blob->is_deleted || is_home_of(bundle, blob) ||
            !bag_container_find(old, slice_str(bag_blob_path(blob->id).text)))
            continue;
        if (!copier.blob || copier.blob->bundle != blob->bundle) {
            bag_container_close(&home);
            home = (struct bag_container){ 0 };
            ok = bag_bundle_open(&home, &d->transaction.store, d->transaction.bundle_list,
                                 blob->bundle, &why);
        }
        copier.blob = blob;
        ok = ok && bag_copy_blob(&copier, NULL, &why);
    }
    if (!ok) {
        error_suffix(&why, "; %s has a spare copy, so it stays", path_base(old->path.text));
        report_error(d->reporter, NULL, &why);
    }
    bag_copier_free(&copier);
    bag_container_close(&home);
}

static bool check_old_bundle(void *context, size_t i, struct bag_container *container,
                             struct error *open_error, struct error *err)
{
    struct deletion *d = context;
    struct bag_item_check *check = &d->transaction.check;
    const struct bag_bundle *bundle = d->bundles.items[i];
    struct error why;

    if (open_error) {
        bag_report_unusable_bundle(check, bundle->number, open_error);
        return true;
    }
    for (size_t k = 0; !d->force && k < container->members.len; k++) {
        if (!would_be_lost(d, bundle, container, &container->members.items[k]))
            continue;
        error_set(&why, &FAULT_BAG_STRAY, "%s is no blob of the item, and would be lost",
                  container->members.items[k].path);
        error_hint(&why, "take it out with unzip if you want it, then give --force.");
        report_error(d->reporter, container->path.text, &why);
    }
    check_spares(d, bundle, container);
    if (bundle->shadowed)
        return true; /* nothing is copied from it */
    return bag_check_bundle(check, container, bundle->number, BAG_READ_ALL, err);
}

static bool copy_kept_blobs(struct deletion *d, uint64_t number, struct error *err)
{
    struct bag_transaction *t = &d->transaction;
    struct bag_container container = { 0 };
    struct zip_reader in = { 0 };
    bool ok = bag_bundle_open(&container, &t->store, t->bundle_list, number, err);

    if (ok)
        file_read_forward(&container.zip.file);
    for (size_t i = 0; ok && i < t->check.item.blobs.len; i++) {
        struct bag_blob *blob = &t->check.item.blobs.items[i];

        if (blob->bundle != number || is_to_delete(d, blob))
            continue;
        ok = bag_blob_open(&in, &container, blob, err);
        ok = ok && bag_transaction_move(t, blob, &in.reader, in.left, err);
        if (!ok)
            error_wrap(err, "%s", bag_blob_path(blob->id).text);
    }
    ok = ok || error_at(err, container.path.text);
    zip_reader_free(&in);
    bag_container_close(&container);
    return ok;
}

static bool compact(struct deletion *d, struct error *err)
{
    struct bag_item *item = &d->transaction.check.item;
    struct instant now = instant_now();

    for (size_t i = 0; i < d->bundles.len; i++) {
        const struct bag_bundle *bundle = d->bundles.items[i];

        if (!bundle->shadowed && !copy_kept_blobs(d, bundle->number, err))
            return false;
    }
    for (size_t i = 0; i < item->blobs.len; i++) {
        struct bag_blob *blob = &item->blobs.items[i];

        if (!d->to_delete[i] || blob->is_deleted)
            continue;
        blob->is_deleted = blob->changed = true;
        blob->bundle = blob->size = 0;
        /* The clock that dated the blob may have been ahead of ours. */
        blob->deleted = instant_compare(now, blob->saved) > 0 ? now : blob->saved;
        d->transaction.result->deleted++;
    }
    return bag_transaction_finish(&d->transaction, err);
}

/* The newest first, as in an audit. */
static uint64_t new_number(const struct deletion *d, size_t i)
{
    return d->transaction.number - 1 - i;
}

static bool open_new_bundle(void *context, size_t i, struct bag_container *container,
                            struct error *err)
{
    const struct deletion *d = context;

    return bag_container_open_zip(
        container, &d->transaction.workspace.dir,
        bag_transaction_bundle_name(&d->transaction, new_number(d, i)).text, BENDO_HASHES, err);
}

static bool check_new_bundle(void *context, size_t i, struct bag_container *container,
                             struct error *open_error, struct error *err)
{
    struct deletion *d = context;

    if (open_error) {
        bag_report_unusable_bundle(&d->copy, new_number(d, i), open_error);
        return true;
    }
    return bag_check_bundle(&d->copy, container, new_number(d, i),
                            i == 0 ? BAG_READ_NEWEST : BAG_READ_ALL, err);
}

static bool remove_old(struct deletion *d, struct error *err)
{
    for (size_t i = 0; i < d->bundles.len; i++) {
        struct path path = dir_path(&d->transaction.store.dir, d->bundles.items[i]->path);
        struct dir home;
        bool ok = dir_open(&home, path_parent(path.text).text, err) &&
                  dir_remove(&home, path_base(path.text), err) && dir_sync(&home, err);

        dir_close(&home);
        if (!ok)
            return error_hint(err, "the deletion is recorded; repeat it to remove this bundle.");
        d->transaction.result->removed_bundles++;
    }
    return true;
}

static bool delete_blobs(struct deletion *d, const uint64_t *ids, size_t count, struct error *err)
{
    struct bag_parallel_read reading = { .jobs = d->transaction.options->jobs,
                                         .reporter = d->reporter,
                                         .context = d,
                                         .open = open_old_bundle,
                                         .on_read = check_old_bundle };

    if (!mark_blobs(d, ids, count, err) || !choose_bundles(d, err))
        return false;
    search_strays(d);
    reading.count = d->bundles.len;
    bag_item_check_restart(&d->transaction.check);
    if (!bag_read_in_parallel(&reading, err))
        return false;
    if (d->bundles.len == 0 || d->reporter->errors > 0)
        return true;
    if (!compact(d, err))
        return false;

    d->copy = (struct bag_item_check){ .id = d->transaction.check.id, .reporter = d->reporter };
    reading.count = d->transaction.number - d->transaction.first;
    reading.open = open_new_bundle;
    reading.on_read = check_new_bundle;
    if (!bag_read_in_parallel(&reading, err))
        return false;
    if (d->reporter->errors > 0)
        return true;
    return bag_transaction_publish(&d->transaction, err) && remove_old(d, err);
}

bool bag_delete(const struct bag_edit_options *options, const uint64_t *blobs, size_t count,
                bool force, struct reporter *reporter, struct bag_edit_result *result,
                struct error *err)
{
    struct deletion d = { .reporter = reporter, .force = force };

    *result = (struct bag_edit_result){ 0 };
    bool ok = bag_transaction_open(&d.transaction, options, BAG_EDIT_DELETE, reporter, result, err);
    if (ok && reporter->errors == 0)
        ok = bag_transaction_report_losses(&d.transaction, err);
    if (ok && reporter->errors == 0)
        ok = delete_blobs(&d, blobs, count, err);
    bag_item_check_free(&d.copy);
    free(d.bundles.items);
    free(d.to_delete);
    bag_transaction_close(&d.transaction);
    return ok;
}
