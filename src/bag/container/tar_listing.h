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
    bool is_gnu; /* a header was in the dialect of GNU tar */
};

/* Gives NULL if memory runs out. The item is good until the next is added. */
struct tar_item *tar_listing_add(struct tar_listing *listing, const struct packed_entry *entry,
                                 struct error *err);

/* For a tar that has no end mark. Some programs that make bags leave it out, and such a tar differs
 * from one cut between two members only in that it ends as theirs do: with a tag manifest, having
 * one for each payload manifest. None of them writes GNU's dialect. */
bool tar_listing_seems_whole(const struct tar_listing *listing);

/* Moves the files into the container, and warns of devices and pipes. */
bool tar_listing_move(struct tar_listing *listing, struct bag_container *c,
                      struct reporter *reporter, struct error *err);
void tar_listing_free(struct tar_listing *listing);

#endif
