/* blob.h: reads a blob out of its bundle, and holds it against the item's description. */
#ifndef ARCHIVIST_BAG_BENDO_BLOB_H
#define ARCHIVIST_BAG_BENDO_BLOB_H

#include "../container/container.h"
#include "store.h"

/* Lists the bundle of this number, or says that it is missing. */
bool bag_fetch_bundle(struct bag_package *package, const struct bag_store *store,
                      const struct bag_shelf *shelf, uint64_t number, struct error *err);

bool bag_fetch_open(struct zip_reader *in, const struct bag_package *package,
                    const struct bag_blob *blob, struct error *err);

/* Checks whichever of the blob's digests are in `sums`, and its size. */
bool bag_fetch_check(const struct bag_blob *blob, const struct checksums *sums, struct error *err);

#endif
