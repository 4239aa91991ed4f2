/* history.h: one DID's operations, and the directory's answers about them.
 *
 * Nullification is worked out from `prev` and the times. Whether the right key signed is for
 * accepted.h. */
#ifndef ARCHIVIST_PLC_DIDS_HISTORY_H
#define ARCHIVIST_PLC_DIDS_HISTORY_H

#include "archivist/core/json/writer.h"
#include "archivist/plc/dids/question.h"
#include "archivist/plc/format/op.h"

struct plc_step {
    uint64_t ordinal;
    size_t end; /* of its line */
    struct instant time;
    bool nullified, is_tombstone;
    bool rejected; /* by the rules, so that no answer shows it */
    size_t parent; /* in the chain; its own position for the first */
    size_t listed; /* the step that a log has in this one's position */
};

/* A zeroed history is empty and valid. */
struct plc_history {
    struct buf lines;
    ARRAY(struct plc_step) steps;
    size_t latest; /* that is not nullified */
    bool has_first;

    struct map by_cid;
    struct buf scratch;
};

/* Appends an operation, if it is this DID's. */
bool plc_history_add(struct plc_history *history, struct slice did, struct slice line,
                     uint64_t ordinal, struct error *err);

/* Cannot fail, since the line has been parsed before. */
void plc_history_op(const struct plc_history *history, size_t i, struct plc_op *op);
void plc_history_clear(struct plc_history *history);
void plc_history_free(struct plc_history *history);

/* answers.c: writes one JSON value. Fails with FAULT_NOT_FOUND or FAULT_PLC_TOMBSTONE. */
bool plc_history_answer(struct plc_history *history, struct slice did, enum plc_question question,
                        struct json_writer *w, struct error *err);

#endif
