/* settle.h: how far the archive is known to have everything.
 *
 * The directory dates an operation before it commits it, so one can appear behind later ones. A
 * stretch of time is settled once it has been read at an age of at least `options->settle`. Times
 * here are milliseconds of createdAt, so they are on the directory's clock. */
#ifndef ARCHIVIST_PLC_SYNC_SETTLE_H
#define ARCHIVIST_PLC_SYNC_SETTLE_H

#include "writer.h"

static inline int64_t plc_settle_millis(const struct plc_writer *w)
{
    return (int64_t)MIN(w->options->settle, INT32_MAX) * 1000;
}

/* Takes back what an earlier writer, with a shorter `settle`, has counted as settled. */
void plc_settle_adopt(struct plc_writer *w);

/* Operations up to this time may be sealed by a job that is about to read the directory. */
int64_t plc_settled_by_sync(const struct plc_writer *w);

/* The same for a job that is not, and so must go by when a dump or another tool read it. */
int64_t plc_settled_offline(const struct plc_writer *w);

/* Where a round is to begin reading the directory. The tail must have started. */
int64_t plc_settle_restart(const struct plc_writer *w);

/* Notes that everything after `from`, up to the tail, was read at `read_at`, though not by a sync
 * of ours. Returns false, and notes nothing, if unsettled operations lie before that. */
bool plc_settle_note_import(struct plc_writer *w, int64_t from, struct instant read_at);

/* Counts the mempool's operations up to `limit`. All must be committed. */
bool plc_settle_count(const struct plc_writer *w, int64_t limit, uint64_t *count,
                      struct error *err);

#endif
