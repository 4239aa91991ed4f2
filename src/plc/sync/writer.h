/* writer.h: appends operations to a locked repository, durably.
 *
 * On disk, an operation moves in four durable steps: appended to mempool N; sealed in bundle N;
 * named by the index; dropped when mempool N gives way to N + 1. After any of them, opening the
 * repository finishes the rest. What is appended counts only once it is committed: until then
 * readers do not see it, and a crash takes it back. */
#ifndef ARCHIVIST_PLC_SYNC_WRITER_H
#define ARCHIVIST_PLC_SYNC_WRITER_H

#include "../repo/inventory.h"
#include "../repo/state.h"
#include "archivist/plc/format/mempool.h"
#include "archivist/plc/sync/options.h"

/* Further ahead of the clock than this, an operation is not merely fresh: something is wrong. */
enum {
    PLC_FUTURE_SECONDS = 300
};

/* A long run saves the index this often, in seconds, not after every bundle, which would take
 * quadratic time. Recovery indexes the bundles in between. */
enum {
    PLC_INDEX_SAVE_INTERVAL = 2
};

struct plc_writer {
    const struct plc_sync_options *options;
    struct reporter *reporter;
    struct dir dir;
    struct plc_index index;
    struct plc_state state;
    bool index_unsaved, state_unsaved;

    struct plc_tail tail;     /* of bundles, mempool and queue together */
    uint64_t pending;         /* operations in the mempool and the queue */
    uint64_t fetched, sealed; /* by this writer */
    uint64_t unsettled;       /* full bundles that the last sealing had to leave */

    struct file mempool; /* open for appending once there is something to append */
    uint64_t mempool_size;
    uint32_t mempool_crc;
    struct buf queue; /* lines not yet written */
    bool unsynced;
};

/* The first half of plc_writer_open() in recover.h: takes the lock, finishes any rollback, lists
 * the files and reads the index. */
bool plc_writer_lock(struct plc_writer *w, bool create, struct plc_inventory *inventory,
                     struct error *err);

/* Tells how things stand, if `result->opened` is set, and releases the lock. */
void plc_writer_close(struct plc_writer *w, struct plc_sync_result *result);

/* Marks the archive as sequenced, and warns if it was not yet. */
void plc_writer_set_sequenced(struct plc_writer *w);

/* Queues an operation that extends the tail. */
bool plc_writer_add(struct plc_writer *w, const struct plc_op *op, struct error *err);

/* Makes the index, the state and everything added so far durable. */
bool plc_writer_commit(struct plc_writer *w, struct error *err);

/* Sets the state's commit to the mempool as the writer knows it, in memory. */
bool plc_writer_note_commit(struct plc_writer *w, struct error *err);

/* Opens the mempool, all of which is committed, and checks that it is as it was written. Leaves it
 * closed if there is none. */
bool plc_writer_read_mempool(const struct plc_writer *w, struct plc_mempool *mempool,
                             struct error *err);

/* Fails, because `op` has come after an operation of `previous`, or of a higher seq. First takes
 * back the uncommitted ones that overtook it, which would move the cursor past it for good. The
 * tail no longer fits, so the caller must add nothing more. */
bool plc_writer_refuse_overtaken(struct plc_writer *w, const struct plc_op *op,
                                 struct instant previous, struct error *err);

/* Takes back all that is uncommitted, with the same effect. Works after an interrupt. */
bool plc_writer_retract_all(struct plc_writer *w, struct error *err);

/* Whether the run has added as many operations as it may. */
static inline bool plc_writer_is_full(const struct plc_writer *w)
{
    return w->options->max_ops > 0 && w->fetched >= w->options->max_ops;
}

/* Starts the next mempool with the unread part of `old`, and removes `old`. */
bool plc_writer_roll_mempool(struct plc_writer *w, const struct plc_mempool *old,
                             struct error *err);

#endif
