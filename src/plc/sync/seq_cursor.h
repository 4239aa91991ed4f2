/* seq_cursor.h: a sync's place in a sequenced export.
 *
 * Each page begins with the line at the cursor, which shows that the origin has kept its numbers.
 * If that line is gone, the cursor steps back until it meets operations that the archive has, and
 * all from there up to the archive's last seq must be held too. */
#ifndef ARCHIVIST_PLC_SYNC_SEQ_CURSOR_H
#define ARCHIVIST_PLC_SYNC_SEQ_CURSOR_H

#include "repeats.h"

/* A zeroed cursor is valid. */
struct plc_seq_cursor {
    bool started;
    uint64_t seq, cid_hash; /* of the last line taken, which is past the tail if it was a repeat */
    uint64_t step;          /* if not 0, how far it has just stepped back from the tail */
    struct plc_repeats repeats;
};

enum plc_seq_line {
    SEQ_KNOWN,    /* the archive has it */
    SEQ_NEW,      /* the caller must add it, or else free the cursor */
    SEQ_ASK_AGAIN /* the rest of the page is no use, since the cursor has stepped back */
};

/* Call before each page, with everything committed. Gives the seq to ask from. */
uint64_t plc_seq_cursor_begin_page(struct plc_seq_cursor *cursor, const struct plc_writer *w);

/* After a failure, free the cursor. */
bool plc_seq_cursor_take(struct plc_seq_cursor *cursor, struct plc_writer *w,
                         const struct plc_op *op, bool begins_page, enum plc_seq_line *line,
                         struct error *err);

/* Leaves it zeroed, to start again from the tail. */
void plc_seq_cursor_free(struct plc_seq_cursor *cursor);

#endif
