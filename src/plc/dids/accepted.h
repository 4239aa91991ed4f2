/* accepted.h: narrows a DID's history to the operations that an audit accepts. */
#ifndef ARCHIVIST_PLC_DIDS_ACCEPTED_H
#define ARCHIVIST_PLC_DIDS_ACCEPTED_H

#include "archivist/core/report.h"
#include "history.h"
#include "rules.h"

/* What one thread needs. A zeroed checker is valid. */
struct plc_checker {
    struct plc_summariser summariser;
    struct buf summaries;
    struct plc_validator validator;
};

/* Marks each step as the rules find it, and warns of those that are rejected. Fails with
 * FAULT_PLC_HISTORY_GAP if the DID went on from an operation that the history lacks. */
bool plc_history_check(struct plc_history *history, struct plc_checker *checker,
                       const struct plc_verdicts *verdicts, struct reporter *reporter,
                       struct error *err);

void plc_checker_free(struct plc_checker *checker);

#endif
