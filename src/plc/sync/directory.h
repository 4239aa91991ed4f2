/* directory.h: pages through a directory's /export without losing or repeating an operation.
 *
 * A round reads from the first unsettled operation to the directory's end. specs/plcbundle.md gives
 * the reasons for that, the overlap and the safety lag. */
#ifndef ARCHIVIST_PLC_SYNC_DIRECTORY_H
#define ARCHIVIST_PLC_SYNC_DIRECTORY_H

#include "page.h"
#include "request.h"

/* A zeroed client is valid. */
struct plc_directory {
    struct plc_request request;
    struct plc_seq_cursor by_seq;
    struct map reported; /* the CIDs of operations that were passed over */

    /* Of the round. */
    bool has_cursor;
    int64_t cursor; /* the millisecond that the next page is to begin with */
    bool settling;  /* all before the cursor is settled */
    struct plc_cid_search search;
    struct plc_latecomers late;
};

bool plc_directory_start_round(struct plc_directory *directory, const struct plc_writer *w,
                               struct error *err);

/* Whether the round is within what the archive holds. Nothing may be sealed meanwhile. */
bool plc_directory_is_rereading(const struct plc_directory *directory, const struct plc_writer *w);

/* Asks for the round's next page and commits what is new in it, also when the page turns out to be
 * bad further on. *caught_up is set when there is no more to be had for now. A failure ends the
 * round, and after FAULT_PLC_REPLY the writer must be reloaded before it goes on. */
bool plc_directory_fetch(struct plc_directory *directory, struct plc_writer *w, bool *caught_up,
                         struct error *err);

void plc_directory_free(struct plc_directory *directory);

#endif
