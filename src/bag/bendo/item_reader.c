#include "item_reader.h"

bool bag_item_reader_open(struct bag_item_reader *r, const char *store, const char *id,
                          bool fall_back, struct reporter *reporter, struct error *err)
{
    r->check = (struct bag_item_check){ .id = slice_str(id), .reporter = reporter };
    if (!bag_store_open(&r->store, store, id, reporter, err))
        return false;
    r->bundle_list = bag_store_find_item(&r->store, r->check.id);
    if (!r->bundle_list)
        return bag_no_such_item(&r->store, id, err);

    for (size_t i = r->bundle_list->count; i-- > 0;) {
        const struct bag_bundle *bundle = &r->bundle_list->bundles[i];

        if (!bag_load_item_info(&r->check, &r->store, bundle, err))
            return false;
        if (r->check.known && bundle != bag_newest_bundle(r->bundle_list))
            report_warning(reporter, &FAULT_BAG_ITEM_INFO,
                           dir_path(&r->store.dir, bundle->path).text,
                           "going by this older description, which lacks the latest versions");
        if (r->check.known || !fall_back)
            break;
    }
    return true;
}

void bag_item_reader_close(struct bag_item_reader *r)
{
    bag_item_check_free(&r->check);
    bag_store_close(&r->store);
}
