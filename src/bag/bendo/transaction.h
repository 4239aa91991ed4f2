/* transaction.h: an item that is locked and being given a new version.
 *
 * Bundles are written under scratch/, and moved into the tree in order, only once all are durable
 * and libzip has accepted each. Each but the last describes the item as it was, with the blobs so
 * far. So wherever a crash stops that, the newest bundle describes the item correctly. */
#ifndef ARCHIVIST_BAG_BENDO_TRANSACTION_H
#define ARCHIVIST_BAG_BENDO_TRANSACTION_H

#include "../container/zip_writer.h"
#include "archivist/bag/bendo/edit.h"
#include "archivist/core/fs/privacy.h"
#include "archivist/core/fs/staged.h"
#include "item_check.h"

enum bag_edit {
    BAG_EDIT_WRITE,  /* may create the store and the item */
    BAG_EDIT_DELETE, /* searches the whole store for the item's bundles */
};

/* A zeroed transaction can be closed. */
struct bag_transaction {
    struct privacy privacy; /* of the sources, if set before it is opened, and of the old bundles */
    const struct bag_edit_options *options;
    struct bag_edit_result *result;
    struct medium *medium; /* every bundle, old or new, is read through it */
    struct staged_dir workspace;
    struct bag_store store;
    const struct bag_bundle_list *bundle_list; /* NULL for a new item */
    struct bag_item_check check;
    struct map slots; /* of the newest version, to be made into the next one's */

    uint64_t first, number; /* of the new bundles: the first, and the one under way */
    struct zip_writer zip;
    struct buf name, manifests[2];
    uint64_t payload_bytes, payload_files;
    struct checksummer checksummer;
};

/* Faults of the listing and of the description are reported. The caller must then go no further. */
bool bag_transaction_open(struct bag_transaction *t, const struct bag_edit_options *options,
                          enum bag_edit edit, struct reporter *reporter,
                          struct bag_edit_result *result, struct error *err);
void bag_transaction_close(struct bag_transaction *t);

/* Reports each old bundle that is still needed, and that the listing shows to be gone or too short.
 */
bool bag_transaction_report_losses(struct bag_transaction *t, struct error *err);

/* Adds a blob that is in memory, and sets its bundle. */
bool bag_transaction_add(struct bag_transaction *t, struct bag_blob *blob, struct slice data,
                         const struct checksums *sums, struct error *err);

/* The same in two steps, for a stream of exactly `size` bytes. After the first, either keep the
 * blob or cancel it. */
bool bag_transaction_stream(struct bag_transaction *t, uint64_t id, struct reader *in,
                            uint64_t size, struct checksums *sums, struct error *err);
bool bag_transaction_keep(struct bag_transaction *t, struct bag_blob *blob,
                          const struct checksums *sums, struct error *err);
bool bag_transaction_cancel_blob(struct bag_transaction *t, struct error *err);

/* Gives an existing blob a new home, from a stream of exactly `size` bytes that must match it. */
bool bag_transaction_move(struct bag_transaction *t, struct bag_blob *blob, struct reader *in,
                          uint64_t size, struct error *err);

/* Makes sure that a bundle with room is open. Call it before each blob, and before the last changes
 * to the item. */
bool bag_transaction_make_room(struct bag_transaction *t, struct error *err);

/* Ends the last bundle, with the new version in it. */
bool bag_transaction_finish(struct bag_transaction *t, struct error *err);
bool bag_transaction_publish(struct bag_transaction *t, struct error *err);

/* A new bundle's name in the workspace. */
struct path bag_transaction_bundle_name(const struct bag_transaction *t, uint64_t number);

#endif
