/* open.h: opens a bag that stands by itself, in whichever form it has. */
#ifndef ARCHIVIST_BAG_CONTAINER_OPEN_H
#define ARCHIVIST_BAG_CONTAINER_OPEN_H

#include "archivist/bag/source.h"
#include "container.h"

/* Lists a directory or a zip. Anything else cannot be listed without being read: it is left empty,
 * with the form BAG_TAR, for bag_container_read_tar(). */
bool bag_container_open(struct bag_container *c, const struct bag_source *source,
                        struct reporter *reporter, struct error *err);

/* Fails with FAULT_NOT_AN_ARCHIVE if all of it was listed, and it has neither bagit.txt nor a
 * manifest. */
bool bag_container_expect_bag(const struct bag_container *c, struct error *err);

#endif
