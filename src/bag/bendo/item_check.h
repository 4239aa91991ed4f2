/* item_check.h: checks an item's item-info.json against itself and against its bundles. Through it,
 * each finding says which files and versions it affects. */
#ifndef ARCHIVIST_BAG_BENDO_ITEM_CHECK_H
#define ARCHIVIST_BAG_BENDO_ITEM_CHECK_H

#include "../container/container.h"
#include "affected.h"
#include "store.h"

/* Zero it, then set the first two members. */
struct bag_item_check {
    struct slice id; /* empty for a plain bag, where a description only serves to name files */
    struct reporter *reporter;

    bool may_salvage;     /* a bundle with a damaged directory, by its local headers */
    uint64_t salvaged[2]; /* the first and the latest bundle for which that has been reported */

    struct bag_item item;
    bool known;          /* the item has been read */
    bool *accounted_for; /* for each blob: it has been checked, or a finding covers it */

    struct bag_slot_index slot_index;
    uint64_t bundle; /* being checked */
};

enum bag_reading {
    BAG_READ_ALL = 0,
    BAG_READ_NEWEST = 1,    /* take the item's description from this bundle, and check it */
    BAG_READ_TAGS_ONLY = 2, /* the blobs have not been read */
};

/* Checks a bundle that has been read, as a bag and then against the item. */
bool bag_check_bundle(struct bag_item_check *check, struct bag_container *container,
                      uint64_t number, unsigned reading, struct error *err);

/* Reports a bundle that could not be opened, or is not there, with all the files in it. */
void bag_report_unusable_bundle(struct bag_item_check *check, uint64_t number, struct error *what);

/* Reports each bundle that a live blob names and the store lacks. */
void bag_report_missing_bundles(struct bag_item_check *check, const struct bag_store *store,
                                const struct bag_bundle_list *bundle_list);

/* Call after adding or moving blobs, and before any further check. They count as checked. */
bool bag_item_check_accept_changes(struct bag_item_check *check, struct error *err);

/* Makes every blob due to be checked again. */
void bag_item_check_restart(struct bag_item_check *check);
void bag_item_check_free(struct bag_item_check *check);

/* Lists a bundle. If it has to be salvaged, that is reported as an error. */
bool bag_item_open_bundle(struct bag_item_check *check, const struct bag_store *store,
                          const struct bag_bundle *bundle, struct bag_container *container,
                          struct error *err);

/* Reports that an entry had to be salvaged, unless that is known of its bundle. */
void bag_report_salvage(struct bag_item_check *check, const struct bag_container *container,
                        uint64_t number);

/* Reads the description in one bundle, and checks it and the bundle's tag files. */
bool bag_load_item_info(struct bag_item_check *check, const struct bag_store *store,
                        const struct bag_bundle *bundle, struct error *err);

/* Adds the item and the files to a message: of one blob, or else of a whole bundle. */
void bag_name_affected(struct bag_item_check *check, const struct bag_blob *blob, uint64_t bundle,
                       struct error *what);

/* Reports whatever in the description contradicts the rest of it. */
void bag_check_item_info(struct bag_item_check *check, const char *path);

/* Whether that would report nothing. */
bool bag_item_is_consistent(const struct bag_item *item, struct slice id);

#endif
