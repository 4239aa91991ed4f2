#include "item_reader.h"

#include <inttypes.h>

bool bag_item_reader_open(struct bag_item_reader *r, const char *store, const char *id,
                          bool fall_back, struct reporter *reporter, struct error *err)
{
    if (!(id ? bag_store_open(&r->store, store, id, reporter, err)
             : bag_store_open_lone(&r->store, store, err)))
        return false;
    r->check = (struct bag_item_check){ .id = id ? slice_str(id) : r->store.bundles.items->id,
                                        .reporter = reporter,
                                        .may_salvage = true };
    r->bundle_list = bag_store_find_item(&r->store, r->check.id);
    if (!r->bundle_list)
        return bag_no_such_item(&r->store, id, err);
    if (!fall_back && !bag_check_in_sight(&r->store, r->check.id, err))
        return false;
    bag_warn_of_misplaced(&r->store, r->bundle_list, reporter);

    for (size_t i = r->bundle_list->count; i-- > 0;) {
        const struct bag_bundle *bundle = &r->bundle_list->bundles[i];

        if (!bag_load_item_info(&r->check, &r->store, bundle, err))
            return false;
        r->is_outdated = bundle != bag_newest_bundle(r->bundle_list);
        if (r->check.known && r->is_outdated)
            report_warning(reporter, &FAULT_BAG_ITEM_INFO,
                           dir_path(&r->store.dir, bundle->path).text,
                           "going by this older description, which lacks the latest versions");
        if (r->check.known || !fall_back)
            break;
    }
    return true;
}

bool bag_item_reader_open_bundle(struct bag_item_reader *r, uint64_t number,
                                 struct bag_container *container, struct error *err)
{
    const struct bag_bundle *bundle = bag_find_bundle(r->bundle_list, number);

    if (bundle)
        return bag_item_open_bundle(&r->check, &r->store, bundle, container, err);
    bag_bundle_is_missing(&r->store, r->check.id, number, err);
    if (r->is_outdated && err->fault == &FAULT_BAG_MISSING_BUNDLE) {
        error_set(err, &FAULT_NOT_FOUND,
                  "only the newest description can tell what became of bundle %" PRIu64, number);
        error_at(err, r->store.dir.path.text);
    }
    return false;
}

void bag_item_reader_close(struct bag_item_reader *r)
{
    bag_item_check_free(&r->check);
    bag_store_close(&r->store);
}
