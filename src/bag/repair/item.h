/* item.h: repairs one item of a store. */
#ifndef ARCHIVIST_BAG_REPAIR_ITEM_H
#define ARCHIVIST_BAG_REPAIR_ITEM_H

#include "../bendo/store.h"
#include "archivist/audit/repair/repair.h"

/* A file in some copy that is named as a bundle of the item. */
struct bag_offer {
    uint64_t number;
    char *path;
};

/* The item need not have any bundle left. `offers` ascend by number. */
bool bag_repair_item(struct repair *repair, const struct bag_store *store, struct slice id,
                     const struct bag_offer *offers, size_t count, struct error *err);

#endif
