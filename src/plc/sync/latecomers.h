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
    struct buf placeless; /* lines for PLC_LATE_NAME */
    struct map cids;      /* of all that have been given */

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

/* Keeps one that the archive lacks, and that has no place. Stopping at it would mend nothing. */
bool plc_latecomers_pass_over(struct plc_latecomers *late, const struct plc_op *op,
                              struct error *err);

/* Stores those that were passed over. Commits, and replaces the mempool with one that has those
 * that wait, durably. After a failure the archive has all of them or none, and the writer must add
 * nothing more. */
bool plc_latecomers_insert(struct plc_latecomers *late, struct plc_writer *w, struct error *err);

/* Reports each operation that was ever passed over and is still lacking, unless its CID is in
 * `reported`, and adds it there. Forgets those that the archive has gained since. */
bool plc_latecomers_review(const struct plc_writer *w, struct map *reported, struct error *err);

/* Leaves the struct zeroed. */
void plc_latecomers_free(struct plc_latecomers *late);

#endif
