/* tar_read.h: lists and reads a bag in a tar or a 7z, both in one forward pass. */
#ifndef ARCHIVIST_BAG_CONTAINER_TAR_READ_H
#define ARCHIVIST_BAG_CONTAINER_TAR_READ_H

#include "archivist/bag/source.h"
#include "container.h"

/* Leaves the container as if it had been opened and all its members read, or with `tags_only` just
 * those to keep. `kinds` are digests to compute besides those of the manifests.
 *
 * If the stream breaks off, that is reported, and the container is marked as partial. */
bool bag_container_read_tar(struct bag_container *c, const struct bag_source *source,
                            unsigned kinds, bool tags_only, struct reporter *reporter,
                            struct error *err);

#endif
