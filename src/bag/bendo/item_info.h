/* item_info.h: reads and writes item-info.json. What was read goes out as it came, unless changed.
 */
#ifndef ARCHIVIST_BAG_BENDO_ITEM_INFO_H
#define ARCHIVIST_BAG_BENDO_ITEM_INFO_H

#include "archivist/bag/bendo/item.h"

/* Reads item->text as Bendo would. Whether it makes sense is for bag_check_item_info() to say. */
bool bag_item_parse(struct bag_item *item, struct error *err);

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
