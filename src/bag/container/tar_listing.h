/* tar_listing.h: what a pass over a tar has found, and how that becomes a container. Only at the
 * end is it known where the bag lies, and what its links lead to. */
#ifndef ARCHIVIST_BAG_CONTAINER_TAR_LISTING_H
#define ARCHIVIST_BAG_CONTAINER_TAR_LISTING_H

#include "container.h"
#include "unpacker.h"

struct tar_item {
    enum packed_type type;
    size_t name, target;      /* in `names` */
    struct bag_member member; /* as far as reading tells */
};

/* A zeroed listing is empty and valid. */
struct tar_listing {
    ARRAY(struct tar_item) items; /* one for each entry */
    struct buf names;
};

/* Gives NULL if memory runs out. The item is good until the next is added. */
struct tar_item *tar_listing_add(struct tar_listing *listing, const struct packed_entry *entry,
                                 struct error *err);

/* Moves the files into the container, and warns of devices and pipes. */
bool tar_listing_move(struct tar_listing *listing, struct bag_container *c,
                      struct reporter *reporter, struct error *err);
void tar_listing_free(struct tar_listing *listing);

#endif
