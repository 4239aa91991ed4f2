/* salvage.h: the blocks that can be had from a CAR file, however damaged it is. They stay in the
 * file, so that memory grows with their number and not with their size. */
#ifndef ARCHIVIST_BASAL_SALVAGE_H
#define ARCHIVIST_BASAL_SALVAGE_H

#include "archivist/audit/repair/plan.h"
#include "archivist/ipld/block.h"

enum {
    SALVAGE_CID_SIZE = 36
};

/* Where a block lies. */
struct basal_section {
    uint64_t offset; /* of its data */
    uint32_t size;
    uint8_t prefix; /* bytes of length and CID before that; 0 if they are damaged */
};

/* A zeroed one has no blocks, and can be freed. */
struct basal_salvage {
    struct file file;
    uint64_t size;
    struct buf start; /* of the file: enough for any header */

    /* The blocks that match their CIDs, in the file's order. */
    struct map cids; /* to positions in `sections` */
    ARRAY(struct basal_section) sections;

    struct buf window;
    uint64_t window_offset;
};

/* Reads the whole file. What cannot be read counts as zeros. */
bool basal_salvage(struct basal_salvage *salvage, const char *path, struct medium *medium,
                   struct error *err);
void basal_salvage_free(struct basal_salvage *salvage);

/* NULL if there is none. */
const struct basal_section *basal_salvage_find(const struct basal_salvage *salvage,
                                               struct slice cid);

/* Gives `size` bytes, or those before the file's end. They are good until the next read. */
bool basal_salvage_read(struct basal_salvage *salvage, uint64_t offset, size_t size,
                        struct slice *bytes, struct error *err);

/* Appends a block that the file has, with its length and CID. */
bool basal_salvage_plan(const struct basal_salvage *salvage, struct slice cid,
                        struct repair_plan *plan, struct error *err);

/* Finds the next run of bytes that is shaped like a CID by SHA-256, and moves *rest past its start.
 */
bool basal_next_cid(struct slice *rest, struct slice *cid);

#endif
