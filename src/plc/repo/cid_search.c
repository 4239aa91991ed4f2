#include "cid_search.h"

static bool remember(void *context, const struct plc_op *op, struct error *err)
{
    struct plc_cid_search *s = context;

    s->started = true;
    s->until = op->time;
    s->until_seq = op->seq;
    return map_insert(&s->cids[0], op->cid, NULL, err) != NULL;
}

static bool read_mempool(struct plc_cid_search *s, struct error *err)
{
    if (!s->mempool.file.is_open &&
        !plc_mempool_open(&s->mempool, s->dir, s->index->entries.len + 1, err) &&
        err->fault != &FAULT_MISSING)
        return false;
    for (int i = 0; i < PLC_BUNDLE_OPS && !s->exhausted; i++) {
        struct plc_op op;

        if (!plc_mempool_next(&s->mempool, &op, err))
            return false;
        s->exhausted = !op.line.data;
        if (!s->exhausted && !remember(s, &op, err))
            return false;
    }
    return true;
}

/* The index does not have the bundles' seqs, so the first that reaches one is found by halving. */
static bool skip_to_seq(struct plc_cid_search *s, uint64_t seq, struct error *err)
{
    size_t high = s->index->entries.len;

    while (s->next_entry < high) {
        size_t middle = s->next_entry + (high - s->next_entry) / 2;

        if (!plc_scan_entry(&s->scan, &s->scanner, s->dir, &s->index->entries.items[middle], err))
            return false;
        if (s->scan.tail.seq < seq)
            s->next_entry = middle + 1;
        else
            high = middle;
    }
    return true;
}

static bool is_by_seq(const struct plc_cid_search *s, const struct plc_op *op)
{
    return s->index->sequenced && op->seq > 0;
}

static bool has_passed(const struct plc_cid_search *s, const struct plc_op *op)
{
    if (is_by_seq(s, op))
        return s->until_seq >= op->seq;
    return s->started && instant_compare(s->until, op->time) > 0;
}

/* Reads the next stretch that may reach the operation. */
static bool advance(struct plc_cid_search *s, const struct plc_op *op, struct error *err)
{
    struct map oldest = s->cids[1];

    if (!s->started && is_by_seq(s, op) && !skip_to_seq(s, op->seq, err))
        return false;
    map_clear(&oldest);
    s->cids[1] = s->cids[0];
    s->cids[0] = oldest;
    s->scan.visit = remember;
    s->scan.context = s;
    while (s->next_entry < s->index->entries.len) {
        const struct plc_entry *entry = &s->index->entries.items[s->next_entry++];

        if (is_by_seq(s, op) || instant_compare(entry->facts.end.at, op->time) >= 0)
            return plc_scan_entry(&s->scan, &s->scanner, s->dir, entry, err);
    }
    return read_mempool(s, err);
}

bool plc_cid_search_find(struct plc_cid_search *search, const struct plc_op *op, bool *held,
                         struct error *err)
{
    do {
        *held = map_find(&search->cids[0], op->cid) || map_find(&search->cids[1], op->cid);
        if (*held || search->exhausted || has_passed(search, op))
            return true;
    } while (advance(search, op, err));
    return false;
}

void plc_cid_search_free(struct plc_cid_search *search)
{
    plc_mempool_close(&search->mempool);
    map_free(&search->cids[0]);
    map_free(&search->cids[1]);
    plc_scanner_free(&search->scanner);
    plc_scan_free(&search->scan);
}
