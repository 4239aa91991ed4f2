/* blob.h: reads a blob out of its bundle, and checks it against the item's description. */
#ifndef ARCHIVIST_BAG_BENDO_BLOB_H
#define ARCHIVIST_BAG_BENDO_BLOB_H

#include "../container/container.h"
#include "store.h"

/* Lists the bundle at `path` in the store. */
bool bag_bundle_open_path(struct bag_container *container, const struct bag_store *store,
                          const char *path, struct error *err);

/* Lists the bundle of this number, or says that it is missing. */
bool bag_bundle_open(struct bag_container *container, const struct bag_store *store,
                     const struct bag_bundle_list *bundle_list, uint64_t number, struct error *err);

bool bag_blob_open(struct zip_reader *in, const struct bag_container *container,
                   const struct bag_blob *blob, struct error *err);

/* Checks whichever of the blob's digests are in `sums`, and its size. */
bool bag_blob_check(const struct bag_blob *blob, const struct checksums *sums, struct error *err);

/* What one thread needs to copy blobs out. A zeroed one is valid. */
struct bag_copier {
    const struct bag_container *container;
    const struct bag_blob *blob;
    bool second_thread;
    bool may_salvage; /* a blob that the directory does not lead to */
    bool has_salvaged;
    struct bag_container salvaged;
    struct zip_reader in;
    struct checksummer checksummer;
};

/* Writes the copier's blob to `out`, which may be NULL, and fails unless it had the right hash.
 * Takes void * to serve as a dest_filler. */
bool bag_copy_blob(void *copier, struct writer *out, struct error *err);
void bag_copier_free(struct bag_copier *copier);

/* Fails with FAULT_BAG_DELETED. */
bool bag_slot_is_deleted(struct slice slot, const struct bag_blob *blob, struct error *err);

#endif
