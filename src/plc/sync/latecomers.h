/* latecomers.h: puts operations that belong before the archive's last one in their places. */
#ifndef ARCHIVIST_PLC_SYNC_LATECOMERS_H
#define ARCHIVIST_PLC_SYNC_LATECOMERS_H

#include "writer.h"

struct plc_latecomer {
    size_t start, len; /* in `lines` */
    struct instant time;
    uint64_t follows; /* the hash of the CID before it, if that has the same time; otherwise 0 */
};

/* A zeroed struct is valid. */
struct plc_latecomers {
    ARRAY(struct plc_latecomer) waiting;
    struct buf lines;
    struct map cids; /* of those that wait, and of those that have been inserted */

    /* Of the source's previous line. */
    struct instant time;
    uint64_t cid_hash;
};

/* Call after each line of the source, so that the order within a millisecond can be kept. */
void plc_latecomers_pass(struct plc_latecomers *late, const struct plc_op *op);

/* Whether the operation's place lies after the last bundle. */
bool plc_latecomer_has_place(const struct plc_writer *w, const struct plc_op *op);

/* Keeps an operation that has a place, and that the archive lacks. They must come in order. */
bool plc_latecomers_add(struct plc_latecomers *late, const struct plc_op *op, struct error *err);

/* Commits, then replaces the mempool with one that has those that wait, durably. After a failure
 * the archive has all of them or none, and the writer must add nothing more. */
bool plc_latecomers_insert(struct plc_latecomers *late, struct plc_writer *w, struct error *err);

/* Leaves the struct zeroed. */
void plc_latecomers_free(struct plc_latecomers *late);

#endif
