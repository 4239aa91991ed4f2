/* load.h: lists and reads one bag, in any form, outside an audit. */
#ifndef ARCHIVIST_BAG_CONTAINER_LOAD_H
#define ARCHIVIST_BAG_CONTAINER_LOAD_H

#include "archivist/bag/source.h"
#include "container.h"

enum bag_extent {
    BAG_LOAD_TAGS,   /* the members to keep; and symlinks, which have no size until then */
    BAG_LOAD_NEEDED, /* the same, but all of a tar, whose members cannot be read one by one */
    BAG_LOAD_ALL,
};

/* `kinds` are digests to compute besides those of the manifests. Close the container even after a
 * failure. */
bool bag_container_load(struct bag_container *c, const struct bag_source *source,
                        enum bag_extent extent, unsigned kinds, struct reporter *reporter,
                        struct error *err);

/* Reads what BAG_LOAD_TAGS does of a directory or a zip, and `also` unless that is NULL. Passes
 * over members that have been read. */
bool bag_container_read_tags(struct bag_container *c, const struct bag_member *also,
                             struct error *err);

#endif
