/* affected.h: names the files and versions that a damaged blob or bundle affects. */
#ifndef ARCHIVIST_BAG_BENDO_AFFECTED_H
#define ARCHIVIST_BAG_BENDO_AFFECTED_H

#include "archivist/bag/bendo/item.h"

struct bag_slot_use {
    uint64_t blob, version;
    struct slice name; /* as JSON */
};

/* An item's slots, sorted by blob, name and version when first needed. A zeroed index is valid. */
struct bag_slot_index {
    ARRAY(struct bag_slot_use) uses;
    bool is_built;
};

/* Adds to a message the files of one blob, or if that is NULL of a whole bundle. */
void bag_name_affected_files(struct bag_slot_index *index, const struct bag_item *item,
                             const struct bag_blob *blob, uint64_t bundle, struct error *what);

#endif
