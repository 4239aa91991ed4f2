/* item_check.h: an item's description, held against itself and against its bundles. Through it,
 * each finding says which files and versions it affects. */
#ifndef ARCHIVIST_BAG_BENDO_ITEM_CHECK_H
#define ARCHIVIST_BAG_BENDO_ITEM_CHECK_H

#include "../container/container.h"
#include "affected.h"
#include "store.h"

/* Zero it, then set the first two members. */
struct bag_ledger {
    struct slice id; /* empty for a plain bag, where a description only serves to name files */
    struct reporter *reporter;

    struct bag_item item;
    bool known;    /* the item has been read */
    bool *settled; /* for each blob: it has been checked, or a finding covers it */

    struct bag_slot_index slot_index;
    uint64_t bundle; /* being judged */
};

enum bag_reading {
    BAG_READ_ALL = 0,
    BAG_READ_NEWEST = 1,    /* take the item's description from this bundle, and check it */
    BAG_READ_TAGS_ONLY = 2, /* the blobs have not been read */
};

/* Judges a bundle that has been read, as a bag and then against the item. */
bool bag_ledger_judge(struct bag_ledger *ledger, struct bag_package *package, uint64_t number,
                      unsigned reading, struct error *err);

/* Reports a bundle that could not be opened, or is not there, with all the files in it. */
void bag_ledger_write_off(struct bag_ledger *ledger, uint64_t number, struct error *what);

/* Reports each bundle that a live blob names and the shelf lacks. */
void bag_ledger_check_shelf(struct bag_ledger *ledger, const struct bag_store *store,
                            const struct bag_shelf *shelf);

/* Makes every blob due to be checked again. */
void bag_ledger_reopen(struct bag_ledger *ledger);
void bag_ledger_free(struct bag_ledger *ledger);

/* Reads the description in one bundle, and checks it and the bundle's tag files. */
bool bag_ledger_load(struct bag_ledger *ledger, const struct bag_store *store,
                     const struct bag_bundle *bundle, struct error *err);

/* Adds the item and the files to a message: of one blob, or else of a whole bundle. */
void bag_name_affected(struct bag_ledger *ledger, const struct bag_blob *blob, uint64_t bundle,
                       struct error *what);

/* Reports whatever in the description contradicts the rest of it. */
void bag_item_check(struct bag_ledger *ledger, const char *path);

#endif
