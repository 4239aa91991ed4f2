/* item_reader.h: an item whose description has been read, for taking files out of it. */
#ifndef ARCHIVIST_BAG_BENDO_ITEM_READER_H
#define ARCHIVIST_BAG_BENDO_ITEM_READER_H

#include "item_check.h"

/* A zeroed one can be closed. */
struct bag_item_reader {
    struct bag_store store;
    const struct bag_bundle_list *bundle_list;
    struct bag_item_check check;
};

/* Reports a description that is damaged, and with `fall_back` tries the older ones in turn.
 * r->check.known says whether one could be read. */
bool bag_item_reader_open(struct bag_item_reader *r, const char *store, const char *id,
                          bool fall_back, struct reporter *reporter, struct error *err);
void bag_item_reader_close(struct bag_item_reader *r);

#endif
