/* history.h: how two descriptions of an item stand to each other. */
#ifndef ARCHIVIST_BAG_BENDO_HISTORY_H
#define ARCHIVIST_BAG_BENDO_HISTORY_H

#include "archivist/bag/bendo/item.h"

/* Whether `newer` is `older`, or what writes and deletions could have made of it. */
bool bag_history_continues(const struct bag_item *older, const struct bag_item *newer);

/* Whether a live blob lies in the bundle. */
bool bag_item_needs_bundle(const struct bag_item *item, uint64_t number);

#endif
