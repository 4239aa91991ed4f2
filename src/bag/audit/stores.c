/* Adds the items of a store to an audit, each with its bundles as its listing. */
#include <stdlib.h>

#include "archivist/bag/audit/audit.h"
#include "archivist/bag/audit/recognise.h"
#include "archivist/bag/repair/repair.h"
#include "items.h"
#include "newest.h"

struct lister {
    struct audit *audit;
    const char *path;
    struct path real_path;
    struct bag_store *store;
};

static bool looks_whole(const struct bag_bundle_list *bundle_list,
                        const struct audit_record *record)
{
    for (size_t i = 0; i < bundle_list->count; i++) {
        if (bundle_list->bundles[i].number != i + 1 || bundle_list->bundles[i].size == 0)
            return false;
    }
    return bag_newest_recall(record).number == bundle_list->count;
}

static bool add_item(const struct lister *l, struct slice id, struct error *err)
{
    const struct bag_bundle_list *bundle_list = bag_store_find_item(l->store, id);
    struct audit_archive *archive =
        audit_add(l->audit, &BAG_STORE_FORMAT, l->path, l->real_path.text, id, err);

    if (!archive)
        return false;
    archive->source = l->store;
    archive->in_other_shard = !shard_has(audit_options_of(l->audit)->shard, id);
    archive->absent = !bundle_list;
    archive->looks_whole = bundle_list && looks_whole(bundle_list, archive->record);
    for (size_t i = 0; bundle_list && i < bundle_list->count; i++)
        audit_list_file(l->audit, archive, bundle_list->bundles[i].path,
                        bundle_list->bundles[i].size);
    return true;
}

/* The next item of this store that the state knows, or NULL. */
static const char *next_known(const struct lister *l, size_t *i)
{
    for (const struct audit_record *record;
         (record = audit_next_record(l->audit, l->real_path.text, i));) {
        if (*record->item && strcmp(record->path, l->real_path.text) == 0)
            return record->item;
    }
    return NULL;
}

static bool add_named_item(const struct lister *l, const char *id, struct error *err)
{
    const char *known = NULL;
    struct error why;

    for (size_t i = 0; (known = next_known(l, &i)) && strcmp(known, id) != 0;)
        continue;
    if (known || bag_store_find_item(l->store, slice_str(id)))
        return add_item(l, slice_str(id), err);
    bag_no_such_item(l->store, id, &why);
    return audit_add_failure(l->audit, l->path, id, &why, err);
}

static bool add_all_items(const struct lister *l, struct error *err)
{
    const struct bag_store *store = l->store;
    const char *known;

    for (size_t i = 0; i < store->strays.len; i++) {
        const char *path = store->strays.items[i];

        if (shard_has(audit_options_of(l->audit)->shard, slice_str(path)))
            report_warning(audit_reporter(l->audit), &FAULT_BAG_STRAY,
                           dir_path(&store->dir, path).text,
                           "not checked with the store: this is no bundle");
    }
    for (size_t i = 0; i < store->bundle_lists.len; i++) {
        if (!add_item(l, store->bundle_lists.items[i].bundles->id, err))
            return false;
    }
    for (size_t i = 0; (known = next_known(l, &i));) {
        if (!bag_store_find_item(store, slice_str(known)) && !add_item(l, slice_str(known), err))
            return false;
    }
    return true;
}

/* A store that has lost its bundles still has their folders. A share that is not mounted has none.
 */
static bool has_pair_tree(const struct bag_store *store)
{
    for (size_t i = 0; i < store->tree.nodes.len; i++) {
        if (strlen(tree_path(&store->tree, &store->tree.nodes.items[i])) == BAG_PAIR)
            return true;
    }
    return map_count(&store->tree.unreadable) > 0;
}

static void release_store(void *store)
{
    bag_store_close(store);
    free(store);
}

bool bag_add_items(struct audit *audit, const char *store, const char *const *ids, size_t count,
                   struct error *err)
{
    struct lister l = { audit, store, path_absolute(store), mem_alloc(1, sizeof *l.store, err) };

    if (!l.store || !audit_adopt(audit, l.store, release_store, err))
        return false;
    l.store->dir.medium = audit_options_of(audit)->medium;

    bool is_known = next_known(&l, &(size_t){ 0 }) != NULL;
    if (!bag_store_open(l.store, store, NULL, audit_reporter(audit), err))
        return is_known && err->fault == &FAULT_NOT_AN_ARCHIVE; /* then it has vanished */
    dir_close(&l.store->dir); /* a collection may have more stores than a process has descriptors */
    if (l.store->bundles.len == 0 && !is_known)
        return bag_not_a_store(l.store, err);
    if (l.store->bundles.len == 0 && !has_pair_tree(l.store))
        return true;
    for (size_t i = 0; i < count; i++) {
        size_t first = 0;

        while (strcmp(ids[first], ids[i]) != 0)
            first++;
        if (first == i && !add_named_item(&l, ids[i], err))
            return false;
    }
    return count > 0 || add_all_items(&l, err);
}

static bool add_store(struct audit *audit, const char *path, struct error *err)
{
    if (bag_add_items(audit, path, NULL, 0, err))
        return true;

    struct error why = *err;
    return why.fault != &FAULT_INTERRUPTED && audit_add_failure(audit, path, NULL, &why, err);
}

/* Any item does, when blobs are deleted. */
static bool sheds_bundles(const char *path)
{
    (void)path;
    return true;
}

const struct audit_format BAG_STORE_FORMAT = {
    .name = "bag",
    .recognise = bag_recognise_store,
    .owns = bag_store_owns,
    .add_items = add_store,
    .verify = bag_verify_items,
    .repair = bag_repair_store,
    .check_unread = bag_check_unread_item,
    .earlier_damage = &FAULT_BAG_EARLIER,
    .sheds_files = sheds_bundles,
};
