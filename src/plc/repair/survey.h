/* survey.h: what a damaged repository still says of itself, and whether a copy bears it out. */
#ifndef ARCHIVIST_PLC_REPAIR_SURVEY_H
#define ARCHIVIST_PLC_REPAIR_SURVEY_H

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

/* A zeroed survey can be freed. */
struct plc_survey {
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
bool plc_survey_take(struct plc_survey *survey, const struct repair *repair, struct error *err);
void plc_survey_free(struct plc_survey *survey);

/* Never NULL. */
const struct plc_finding *plc_survey_file(const struct plc_survey *survey, uint64_t number);

/* Whether no hash is left for this sound file. A bundle without metadata can decay unseen. */
bool plc_survey_is_unvouched(const struct plc_survey *survey, const struct plc_finding *file);

/* Opens the copies, and sets `agrees` in those whose index is confirmed by something of ours and
 * contradicted by nothing. Warns of the others that have an index. */
bool plc_survey_compare(const struct plc_survey *survey, struct plc_copies *copies,
                        struct error *err);

#endif
