/* op.h: one line of a directory's export, and the order that such lines keep. */
#ifndef ARCHIVIST_PLC_FORMAT_OP_H
#define ARCHIVIST_PLC_FORMAT_OP_H

#include "archivist/core/instant.h"
#include "archivist/core/json/json.h"
#include "archivist/core/map.h"
#include "archivist/plc/plc.h"

/* Borrows from the line, and from itself: pass it by address. */
struct plc_op {
    struct slice line; /* without a line end */
    struct slice did, cid, created_at;
    struct instant time;
    struct json operation;
    uint64_t seq; /* the origin's, in a line of its sequenced export; otherwise 0 */

    /* For values that were spelled with escapes. */
    char did_room[PLC_DID_MAX], cid_room[PLC_CID_MAX];
    struct instant_text time_room;
};

/* Checks that the line is a JSON object with the four members above, in any order. Whether the
 * operation is valid is not our question: an archive keeps what the directory published. */
bool plc_op_parse(struct slice line, struct plc_op *op, struct error *err);

typedef bool plc_op_visitor(void *context, const struct plc_op *op, struct error *err);

/* The end of a sequence of operations: enough of it to recognise what an overlapping request sends
 * again. A zeroed tail belongs to the empty sequence. */
struct plc_tail {
    bool started;
    struct instant time; /* the latest */
    struct map cids[2];  /* of those in its millisecond, and in the one before */

    /* Of the last operation. */
    uint64_t seq;
    char cid[PLC_CID_MAX];
    size_t cid_len;
};

static inline uint64_t plc_tail_cid_hash(const struct plc_tail *tail)
{
    return slice_hash(slice_of(tail->cid, tail->cid_len));
}

enum plc_place {
    PLC_NEXT,      /* may be appended */
    PLC_DUPLICATE, /* is in the tail already */
    PLC_LATE,      /* belongs within the tail, but is not there */
    PLC_EARLIER,   /* belongs before the tail */
};

enum plc_place plc_tail_place(const struct plc_tail *tail, struct instant time, struct slice cid);

/* Appends, or fails with FAULT_PLC_DUPLICATE or FAULT_PLC_ORDER and leaves the tail as it was. */
bool plc_tail_extend(struct plc_tail *tail, struct instant time, struct slice cid,
                     struct error *err);

/* Notes an operation that has been put before the last one. */
bool plc_tail_insert(struct plc_tail *tail, struct instant time, struct slice cid,
                     struct error *err);

/* Fails with FAULT_PLC_ORDER. */
bool plc_op_out_of_order(struct instant time, struct slice cid, struct instant previous,
                         struct error *err);

/* Like plc_tail_extend(), for a whole line. One whose seq is above that of the line before may have
 * any time. */
bool plc_tail_add(struct plc_tail *tail, const struct plc_op *op, struct error *err);

void plc_tail_clear(struct plc_tail *tail);
void plc_tail_free(struct plc_tail *tail);

#endif
