/* item_reader.h: an item whose description has been read, for taking files out of it. */
#ifndef ARCHIVIST_BAG_BENDO_ITEM_READER_H
#define ARCHIVIST_BAG_BENDO_ITEM_READER_H

#include "item_check.h"

/* A zeroed one can be closed. */
struct bag_item_reader {
    struct bag_store store;
    const struct bag_bundle_list *bundle_list;
    struct bag_item_check check;
    bool is_outdated; /* the description is not the newest */
};

/* Reports a description that is damaged, and with `fall_back` tries the older ones in turn.
 * With no `id`, `store` is a lone bundle. r->check.known says whether one could be read. */
bool bag_item_reader_open(struct bag_item_reader *r, const char *store, const char *id,
                          bool fall_back, struct reporter *reporter, struct error *err);
void bag_item_reader_close(struct bag_item_reader *r);

/* Lists a bundle that the description names. An outdated one may name a bundle that a deletion has
 * replaced since, so that is not called missing. */
bool bag_item_reader_open_bundle(struct bag_item_reader *r, uint64_t number,
                                 struct bag_container *container, struct error *err);

#endif
