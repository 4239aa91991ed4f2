#include "cid_search.h"

static bool remember(void *context, const struct plc_op *op, struct error *err)
{
    struct plc_holdings *h = context;

    h->started = true;
    h->until = op->time;
    return map_insert(&h->cids[0], op->cid, NULL, err) != NULL;
}

static bool read_mempool(struct plc_holdings *h, struct error *err)
{
    if (!h->mempool.file.is_open &&
        !plc_mempool_open(&h->mempool, h->dir, h->index->entries.len + 1, err) &&
        err->fault != &FAULT_MISSING)
        return false;
    for (int i = 0; i < PLC_BUNDLE_OPS && !h->exhausted; i++) {
        struct plc_op op;

        if (!plc_mempool_next(&h->mempool, &op, err))
            return false;
        h->exhausted = !op.line.data;
        if (!h->exhausted && !remember(h, &op, err))
            return false;
    }
    return true;
}

/* Reads the next stretch that reaches `time`. */
static bool advance(struct plc_holdings *h, struct instant time, struct error *err)
{
    struct map oldest = h->cids[1];

    map_clear(&oldest);
    h->cids[1] = h->cids[0];
    h->cids[0] = oldest;
    h->scan.visit = remember;
    h->scan.context = h;
    while (h->next_entry < h->index->entries.len) {
        const struct plc_entry *entry = &h->index->entries.items[h->next_entry++];

        if (instant_compare(entry->facts.end.at, time) >= 0)
            return plc_scan_entry(&h->scan, &h->scanner, h->dir, entry, err);
    }
    return read_mempool(h, err);
}

bool plc_holdings_find(struct plc_holdings *holdings, const struct plc_op *op, bool *held,
                       struct error *err)
{
    do {
        *held = map_find(&holdings->cids[0], op->cid) || map_find(&holdings->cids[1], op->cid);
        if (*held || holdings->exhausted ||
            (holdings->started && instant_compare(holdings->until, op->time) > 0))
            return true;
    } while (advance(holdings, op->time, err));
    return false;
}

void plc_holdings_free(struct plc_holdings *holdings)
{
    plc_mempool_close(&holdings->mempool);
    map_free(&holdings->cids[0]);
    map_free(&holdings->cids[1]);
    plc_scanner_free(&holdings->scanner);
    plc_scan_free(&holdings->scan);
}
