/* state.h: what is known of a bag while it is mended. mending.h has the steps. */
#ifndef ARCHIVIST_BAG_REPAIR_STATE_H
#define ARCHIVIST_BAG_REPAIR_STATE_H

#include "archivist/audit/repair/plan.h"
#include "copy.h"

/* A file that the bag should have. */
struct bag_piece {
    char *path;
    enum hash_kind kind;
    struct digest digest; /* absent if nothing tells what it should be */
    uint64_t size;        /* REPAIR_SIZE_UNKNOWN until it is found, as a rule */
    const struct bag_member *own;

    enum {
        PIECE_LOST,
        PIECE_INTACT,
        PIECE_FOUND,
    } state;

    /* Once found. With no `copy` it is in `plan`. */
    struct bag_copy *copy;
    const struct bag_member *member;
    struct repair_plan plan;
    struct medium *medium;
    uint32_t crc;
};

/* Zero it, then set the first group of members. */
struct bag_mending {
    struct repair *repair;
    const char *name; /* of the zip, in the repair's directory; NULL if that is the bag */
    /* For a bundle of a store: its number, and the latest description that is known, if any. */
    uint64_t bundle;
    const struct bag_item *item;
    uint64_t item_bundle; /* the bundle which that is from */

    struct bag_copy own;
    ARRAY(struct bag_copy *) copies;
    struct bag_copy *donor; /* kin that shows which files a zip had, if the zip itself cannot */

    ARRAY(struct bag_piece) pieces;
    struct map by_path;
    bool is_record_sure; /* no manifest is still damaged */
    struct repair_plan zip;
};

#endif
