/* item_reader.h: an item whose description has been read, for taking files out of it. */
#ifndef ARCHIVIST_BAG_BENDO_ITEM_READER_H
#define ARCHIVIST_BAG_BENDO_ITEM_READER_H

#include "item_check.h"

/* A zeroed one can be closed. */
struct bag_opened {
    struct bag_store store;
    const struct bag_shelf *shelf;
    struct bag_ledger ledger;
};

/* Reports a description that is damaged, and with `fall_back` tries the older ones in turn.
 * o->ledger.known says whether one could be read. */
bool bag_open_item(struct bag_opened *o, const char *store, const char *id, bool fall_back,
                   struct reporter *reporter, struct error *err);
void bag_close_item(struct bag_opened *o);

#endif
