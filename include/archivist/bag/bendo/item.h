/* item.h: a Bendo item, as its item-info.json describes it. */
#ifndef ARCHIVIST_BAG_BENDO_ITEM_H
#define ARCHIVIST_BAG_BENDO_ITEM_H

#include "archivist/bag/bag.h"
#include "archivist/core/hash/hash.h"
#include "archivist/core/instant.h"
#include "archivist/core/json/json.h"
#include "archivist/core/map.h"

struct bag_blob {
    uint64_t id, bundle, size;
    struct digest md5, sha256;
    struct instant saved, deleted;
    bool has_saved, is_deleted, has_deleter, has_delete_note;

    struct json source; /* absent in a new blob */
    bool changed;       /* moved or deleted since it was read */
};

struct bag_version {
    uint64_t id;
    struct instant saved;
    bool has_saved;
    struct json creator, note, slots;
    struct json source;
};

/* A zeroed item is empty and valid. Both arrays ascend by id. */
struct bag_item {
    struct buf id;
    uint64_t size; /* as stated */
    ARRAY(struct bag_version) versions;
    ARRAY(struct bag_blob) blobs;

    struct buf text; /* what every struct json here borrows from */
    struct json source;
};

void bag_item_free(struct bag_item *item);

/* NULL if there is none. */
struct bag_blob *bag_item_blob(const struct bag_item *item, uint64_t id);

/* Version 0 is the newest. Fails with FAULT_NOT_FOUND. */
const struct bag_version *bag_item_version(const struct bag_item *item, uint64_t id,
                                           struct error *err);

/* Adds each slot's name, with its blob's id as the value. */
bool bag_version_slots(const struct bag_version *version, struct map *slots, struct error *err);

#endif
