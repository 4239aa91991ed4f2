/* remains.h: what a damaged repository still says of itself, and whether a copy bears it out. */
#ifndef ARCHIVIST_PLC_REPAIR_REMAINS_H
#define ARCHIVIST_PLC_REPAIR_REMAINS_H

#include "../repo/inventory.h"
#include "copies.h"

/* What the scan of one bundle's file found. Zeroed, there is no file. */
struct plc_finding {
    bool is_sound;
    bool is_cut;
    bool is_barred; /* it could not be read, and yet is not damaged */
    struct plc_facts facts;
    struct digest claimed_content, claimed_parent;
    struct plc_time created;
};

/* Zeroed, it can be freed. */
struct plc_remains {
    struct plc_inventory inventory;
    struct plc_record record;
    ARRAY(struct plc_finding) files;
    struct buf origin; /* as the last sound bundle has it */
    bool sequenced;

    /* The last mempool that has anything in it, or 0, and its first operation if that is legible.
     */
    uint64_t mempool;
    struct buf first_line;
    struct instant first_time;
};

/* Reads every bundle. */
bool plc_remains_read(struct plc_remains *remains, const struct repair *repair, struct error *err);
void plc_remains_free(struct plc_remains *remains);

/* Never NULL. */
const struct plc_finding *plc_remains_file(const struct plc_remains *remains, uint64_t number);

/* Whether no hash is left for this sound file. A bundle without metadata can decay unseen. */
bool plc_remains_is_unvouched(const struct plc_remains *remains, const struct plc_finding *file);

/* Opens the copies, and sets `agrees` in those whose index is confirmed by something of ours and
 * contradicted by nothing. Warns of the others that have an index. */
bool plc_remains_compare(const struct plc_remains *remains, struct plc_copies *copies,
                         struct error *err);

#endif
