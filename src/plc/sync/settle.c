#include "settle.h"

void plc_settle_adopt(struct plc_writer *w)
{
    int64_t longer = MAX(plc_settle_millis(w) - w->state.settle, 0);

    w->state.settled = MAX(w->state.settled - longer, 0);
    w->state.settle = plc_settle_millis(w);
}

int64_t plc_settled_by_sync(const struct plc_writer *w)
{
    /* A seq is given after the commit, so nothing appears behind one. */
    if (w->options->settle == 0 || w->index.sequenced)
        return INT64_MAX;
    return w->state.settled;
}

int64_t plc_settled_offline(const struct plc_writer *w)
{
    return MAX(plc_settled_by_sync(w), w->state.imported - plc_settle_millis(w));
}

int64_t plc_settle_restart(const struct plc_writer *w)
{
    const struct plc_entry *sealed = plc_index_last(&w->index);
    int64_t from = plc_settled_by_sync(w);

    /* Bundles that were sealed unsettled cannot be mended, so only their end is looked at. */
    if (sealed)
        from = MAX(from, instant_to_millis(sealed->facts.end.at) - plc_settle_millis(w));
    return MIN(from, instant_to_millis(w->tail.time));
}

bool plc_settle_note_import(struct plc_writer *w, int64_t from, struct instant read_at)
{
    const struct plc_entry *sealed = plc_index_last(&w->index);
    bool starts_in_bundles = sealed && from <= instant_to_millis(sealed->facts.end.at);

    if (!starts_in_bundles && from > plc_settled_offline(w))
        return false;

    /* Whatever a file's time says, its last operation was not read before it was made. */
    w->state.imported = MAX(instant_to_millis(read_at), instant_to_millis(w->tail.time));
    w->state_unsaved = true;
    return true;
}

bool plc_settle_count(const struct plc_writer *w, int64_t limit, uint64_t *count, struct error *err)
{
    struct plc_mempool mempool = { 0 };
    struct plc_op op;

    *count = w->pending;
    if (instant_to_millis(w->tail.time) <= limit)
        return true;

    bool ok = plc_mempool_open(&mempool, &w->dir, w->index.entries.len + 1, err);
    for (*count = 0; ok; ++*count) {
        ok = plc_mempool_next(&mempool, &op, err);
        if (!ok || !op.line.data || instant_to_millis(op.time) > limit)
            break;
    }
    plc_mempool_close(&mempool);
    return ok;
}
