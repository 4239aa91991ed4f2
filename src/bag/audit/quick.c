#include "archivist/bag/audit/quick.h"

#include "../bendo/blob.h"
#include "../bendo/item_check.h"
#include "../container/load.h"
#include "facts.h"

bool bag_check_quickly(const struct bag_source *source, struct reporter *reporter,
                       struct audit_facts *facts, struct error *err)
{
    struct bag_item_check check = { .reporter = reporter };
    struct bag_container c = { 0 };
    struct bag_bundle bundle;
    bool ok = bag_container_load(&c, source, BAG_LOAD_TAGS, 0, reporter, err);

    if (ok) {
        bool is_bundle = bag_container_is_bundle(&c, &bundle);

        if (is_bundle)
            check.id = bundle.id;
        ok = bag_check_bundle(&check, &c, is_bundle ? bundle.number : 0,
                              BAG_READ_NEWEST | BAG_READ_TAGS_ONLY, err);
        bag_add_facts(facts, &c, is_bundle);
    }
    bag_item_check_free(&check);
    bag_container_close(&c);
    return ok;
}

static bool check_bundle(struct bag_item_check *check, const struct bag_store *store,
                         const struct bag_bundle *bundle, unsigned reading,
                         struct audit_facts *facts, struct error *err)
{
    struct bag_container c = { 0 };
    bool ok = true;

    if (bag_bundle_open_path(&c, store, bundle->path, err)) {
        ok = bag_container_read_tags(&c, NULL, err) &&
             bag_check_bundle(check, &c, bundle->number, reading | BAG_READ_TAGS_ONLY, err);
        bag_add_facts(facts, &c, true);
    } else {
        bag_report_unusable_bundle(check, bundle->number, err);
    }
    bag_container_close(&c);
    return ok;
}

/* The newest bundle comes first, since it describes the others. */
static bool check_item(const struct bag_store *store, const struct bag_bundle_list *list,
                       struct reporter *reporter, struct audit_facts *facts, struct error *err)
{
    struct bag_item_check check = { .id = list->bundles->id, .reporter = reporter };
    bool ok = check_bundle(&check, store, bag_newest_bundle(list), BAG_READ_NEWEST, facts, err);

    bag_warn_of_misplaced(store, list, reporter);
    for (size_t i = 0; ok && i + 1 < list->count; i++) {
        if (!list->bundles[i].shadowed)
            ok = check_bundle(&check, store, &list->bundles[i], BAG_READ_ALL, facts, err);
    }
    if (ok)
        bag_report_missing_bundles(&check, store, list);
    bag_item_check_free(&check);
    return ok;
}

bool bag_check_store_quickly(const struct bag_source *source, const char *const *ids, size_t count,
                             struct reporter *reporter, struct audit_facts *facts,
                             struct error *err)
{
    struct bag_store store = { .dir.medium = source->medium };
    bool ok = bag_store_open(&store, source->path, NULL, reporter, err);

    if (ok && store.bundle_lists.len == 0)
        ok = bag_not_a_store(&store, err);
    for (size_t i = 0; ok && i < (count > 0 ? count : store.bundle_lists.len); i++) {
        const struct bag_bundle_list *list = count > 0
                                                 ? bag_store_find_item(&store, slice_str(ids[i]))
                                                 : &store.bundle_lists.items[i];

        if (list) {
            ok = check_item(&store, list, reporter, facts, err);
        } else {
            bag_no_such_item(&store, ids[i], err);
            report_error(reporter, NULL, err);
        }
    }
    bag_store_close(&store);
    return ok;
}
