/* item_info.h: writing item-info.json. Whatever was read goes out as it came, unless changed. */
#ifndef ARCHIVIST_BAG_BENDO_ITEM_INFO_H
#define ARCHIVIST_BAG_BENDO_ITEM_INFO_H

#include "archivist/bag/bendo/item.h"

/* Who is changing the item, and how. */
struct bag_change {
    const char *creator, *note;
    uint64_t bundle;         /* that this copy goes in */
    const struct map *slots; /* of the new version; NULL while it is not complete */
};

bool bag_item_write(const struct bag_item *item, const struct bag_change *change, struct buf *out,
                    struct error *err);

static inline uint64_t bag_item_next_version(const struct bag_item *item)
{
    return item->versions.len > 0 ? item->versions.items[item->versions.len - 1].id + 1 : 1;
}

#endif
