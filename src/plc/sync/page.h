/* page.h: takes what is new from one reply of a directory's /export. */
#ifndef ARCHIVIST_PLC_SYNC_PAGE_H
#define ARCHIVIST_PLC_SYNC_PAGE_H

#include "../repo/cid_search.h"
#include "latecomers.h"
#include "seq_cursor.h"

/* Zero it, then set the first group. */
struct plc_page {
    struct plc_writer *w;
    struct plc_cid_search *search; /* both last as long as the round */
    struct plc_latecomers *late;
    struct plc_seq_cursor *by_seq;
    struct instant cutoff;  /* later operations wait for the next round */
    struct instant reached; /* the time that was asked for; then that of the last line taken */

    uint64_t lines, added;
    uint64_t passed; /* lines that moved the seq cursor, though the archive has them */
    bool stopped;    /* we chose not to read on */
    bool held_back;  /* because of the cutoff, at an operation of `next_time` */
    struct instant next_time;
};

/* Inserts the latecomers, and queues the rest. A reply that is no export, or is out of order, fails
 * with FAULT_PLC_REPLY: the lines that may be kept are then queued, but the tail may not fit. */
bool plc_page_take(struct plc_page *page, struct slice body, struct error *err);

#endif
