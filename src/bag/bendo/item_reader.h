/* item_reader.h: an item whose description has been read, for taking files out of it. */
#ifndef ARCHIVIST_BAG_BENDO_ITEM_READER_H
#define ARCHIVIST_BAG_BENDO_ITEM_READER_H

#include "archivist/bag/bendo/read.h"
#include "blob.h"
#include "item_check.h"

/* A zeroed one can be closed. */
struct bag_opened {
    struct bag_store store;
    const struct bag_shelf *shelf;
    struct bag_ledger ledger;
};

/* Reports a description that is damaged, and with `fall_back` tries the older ones in turn.
 * o->ledger.known says whether one could be read. */
bool bag_open_item(struct bag_opened *o, const struct bag_read_options *options, bool fall_back,
                   struct reporter *reporter, struct error *err);
void bag_close_item(struct bag_opened *o);

/* What one thread needs to copy blobs out. A zeroed one is valid. */
struct bag_copier {
    const struct bag_package *package;
    const struct bag_blob *blob;
    bool second_thread;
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
