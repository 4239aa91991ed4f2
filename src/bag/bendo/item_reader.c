#include "item_reader.h"

bool bag_open_item(struct bag_opened *o, const char *store, const char *id, bool fall_back,
                   struct reporter *reporter, struct error *err)
{
    o->ledger = (struct bag_ledger){ .id = slice_str(id), .reporter = reporter };
    if (!bag_store_open(&o->store, store, id, reporter, err))
        return false;
    o->shelf = bag_store_shelf(&o->store, o->ledger.id);
    if (!o->shelf)
        return bag_no_such_item(&o->store, id, err);

    for (size_t i = o->shelf->count; i-- > 0;) {
        const struct bag_bundle *bundle = &o->shelf->bundles[i];

        if (!bag_ledger_load(&o->ledger, &o->store, bundle, err))
            return false;
        if (o->ledger.known && bundle != bag_shelf_newest(o->shelf))
            report_warning(reporter, &FAULT_BAG_ITEM_INFO,
                           dir_path(&o->store.dir, bundle->path).text,
                           "going by this older description, which lacks the latest versions");
        if (o->ledger.known || !fall_back)
            break;
    }
    return true;
}

void bag_close_item(struct bag_opened *o)
{
    bag_ledger_free(&o->ledger);
    bag_store_close(&o->store);
}
