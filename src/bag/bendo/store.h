/* store.h: which bundles a store has, and where one belongs. */
#ifndef ARCHIVIST_BAG_BENDO_STORE_H
#define ARCHIVIST_BAG_BENDO_STORE_H

#include "../container/container.h"
#include "archivist/bag/bendo/item.h"
#include "archivist/core/fs/tree.h"

#define BAG_SCRATCH "scratch"
#define BENDO_HASHES (HASH_BIT(HASH_MD5) | HASH_BIT(HASH_SHA256))

enum {
    BAG_PAIR = 2 /* bytes in the name of a pair-tree directory */
};

struct bag_bundle {
    const char *path; /* from the store's top */
    struct slice id;
    uint64_t number, size;
    bool is_link;
    bool misplaced;
    bool shadowed; /* by another file for the same bundle, which is better placed */
};

/* An item's bundles, ascending. There is at least one, and the last is not shadowed. */
struct bag_bundle_list {
    const struct bag_bundle *bundles;
    size_t count;
};

/* A zeroed store is closed. */
struct bag_store {
    struct dir dir;
    bool is_lone; /* one bundle, that was named by itself */
    struct tree tree;
    ARRAY(struct bag_bundle) bundles;
    ARRAY(struct bag_bundle_list) bundle_lists; /* in order of id */
    ARRAY(const char *) strays;                 /* files among the bundles that are none */
};

/* Walks the whole store, or only the folders on the path of the item `only`, from the top down. */
bool bag_store_open(struct bag_store *store, const char *path, const char *only,
                    struct reporter *reporter, struct error *err);

/* Walks the whole store for the bundles of one item. A file in scratch/ that is named like one of
 * them is among the strays. */
bool bag_store_search(struct bag_store *store, const char *path, const char *id,
                      struct reporter *reporter, struct error *err);

/* Makes a store of the one bundle at `path`, which it borrows. */
bool bag_store_open_lone(struct bag_store *store, const char *path, struct error *err);
void bag_store_close(struct bag_store *store);

/* Each gives NULL if there is none. */
const struct bag_bundle_list *bag_store_find_item(const struct bag_store *store, struct slice id);
const struct bag_bundle *bag_find_bundle(const struct bag_bundle_list *bundle_list,
                                         uint64_t number);

static inline const struct bag_bundle *bag_newest_bundle(const struct bag_bundle_list *bundle_list)
{
    return &bundle_list->bundles[bundle_list->count - 1];
}

void bag_warn_of_misplaced(const struct bag_store *store, const struct bag_bundle_list *bundle_list,
                           struct reporter *reporter);

/* False unless the path ends in a bundle's name. The bundle borrows from it. */
bool bag_bundle_from_path(const char *path, struct bag_bundle *bundle);

/* Whether a zip has Bendo's files, in the directory of the item that it is named for. If so, the
 * bundle borrows from the container, and has the container's path. */
bool bag_container_is_bundle(const struct bag_container *container, struct bag_bundle *bundle);

/* Fails with FAULT_IO if a folder in which the item's bundles belong could not be read. */
bool bag_check_in_sight(const struct bag_store *store, struct slice id, struct error *err);

/* Each fails with the error that its name says, or with FAULT_IO if what was sought may lie in a
 * folder that could not be read. */
bool bag_no_such_item(const struct bag_store *store, const char *id, struct error *err);
bool bag_not_a_store(const struct bag_store *store, struct error *err);
bool bag_bundle_is_missing(const struct bag_store *store, struct slice id, uint64_t number,
                           struct error *err);

/* Where a bundle belongs: "b4/h8/b4h89xw-0004.zip". */
struct path bag_bundle_path(struct slice id, uint64_t number);

/* Fails with FAULT_USAGE unless both Bendo and the pair tree can bear this id. */
bool bag_check_id(const char *id, struct error *err);

/* A blob's path in its bag, and back. */
struct bag_blob_path {
    char text[32];
};
struct bag_blob_path bag_blob_path(uint64_t id);
bool bag_blob_id(const char *path, uint64_t *id);

#endif
