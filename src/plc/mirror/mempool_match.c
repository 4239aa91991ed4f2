#include "mempool_match.h"

bool plc_mempool_match_open(struct plc_mempool_match *match, const struct dir *dir, uint64_t number,
                            struct error *err)
{
    if (!plc_mempool_open(&match->mempool, dir, number, err))
        return err->fault == &FAULT_MISSING;
    return plc_mempool_next(&match->mempool, &match->next, err);
}

void plc_mempool_match_close(struct plc_mempool_match *match)
{
    plc_mempool_close(&match->mempool);
    map_free(&match->cids);
}

static bool gather_cid(void *gathered, const struct plc_op *op, struct error *err)
{
    buf_add(gathered, op->cid);
    buf_add_char(gathered, '\n');
    return buf_check(gathered, err);
}

void plc_mempool_match_prepare(const struct plc_mempool_match *match, struct plc_scan *scan)
{
    scan->visit = match->next.line.data ? gather_cid : NULL;
    scan->context = &scan->gathered;
}

static bool comes_after(const struct plc_op *op, const struct plc_scan *scan)
{
    if (op->seq > 0 || scan->tail.seq > 0)
        return scan->tail.seq > 0 && op->seq > scan->tail.seq;
    return instant_compare(op->time, scan->facts.end.at) >= 0;
}

bool plc_mempool_match_check(struct plc_mempool_match *match, const struct plc_scan *scan,
                             const struct plc_tail *tail, struct error *err)
{
    struct plc_op *op = &match->next;
    struct slice rest = buf_slice(&scan->gathered);

    map_clear(&match->cids);
    for (struct slice cid; slice_cut(&rest, '\n', &cid);) {
        if (!map_insert(&match->cids, cid, NULL, err))
            return false;
    }
    while (op->line.data && (map_find(&match->cids, op->cid) ||
                             plc_tail_place(tail, op->time, op->cid) == PLC_DUPLICATE)) {
        if (!plc_mempool_next(&match->mempool, op, err))
            return false;
    }
    if (!op->line.data || comes_after(op, scan))
        return true;
    error_set(err, &FAULT_PLC_FORK, "it lacks operation %.*s of %.*s, which is in our mempool",
              SLICE_ARGS(op->cid), SLICE_ARGS(op->did));
    return error_hint(err, "try another mirror; or, to believe this one, move the mempool away.");
}
