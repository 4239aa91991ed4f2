#include "history.h"

#include <stdlib.h>

/* Whether the newest step, which names this parent, may follow it. */
static bool may_follow(const struct plc_history *h, size_t parent)
{
    const struct plc_step *steps = h->steps.items;
    struct instant time = steps[h->steps.len - 1].time;
    size_t undone = h->latest;

    if (steps[parent].nullified || steps[parent].is_tombstone)
        return false;
    if (parent == h->latest)
        return true;
    if (instant_compare(time, steps[h->latest].time) <= 0)
        return false;

    /* Times ascend, so once a step is too old the first one undone is too. */
    time.seconds -= PLC_RECOVERY_SECONDS;
    for (; instant_compare(time, steps[undone].time) <= 0; undone = steps[undone].parent) {
        if (steps[undone].parent == parent)
            return true;
    }
    return false;
}

/* An operation undoes whatever came after its `prev`. Where an archive lacks a DID's first
 * operation, the earliest that it has stands in, until a first one comes. */
static bool link_step(struct plc_history *h, const struct plc_op *op, struct error *err)
{
    size_t i = h->steps.len - 1;
    struct plc_step *steps = h->steps.items;
    char room[PLC_CID_MAX];
    struct slice prev;

    steps[i].time = op->time;
    bool is_first = !json_view(json_get(op->operation, "prev"), room, sizeof room, &prev);
    steps[i].is_tombstone =
        json_match(json_get(op->operation, "type"), &SLICE("plc_tombstone"), 1) == 0;
    if (is_first && !h->has_first) {
        for (size_t earlier = 0; earlier < i; earlier++)
            steps[earlier].nullified = true;
        h->has_first = true;
        h->latest = i;
    } else if (i > 0) {
        const uint64_t *parent = is_first ? NULL : map_find(&h->by_cid, prev);

        steps[i].nullified = !parent || !may_follow(h, *parent);
        if (steps[i].nullified)
            return true;
        for (; h->latest != *parent; h->latest = steps[h->latest].parent)
            steps[h->latest].nullified = true;
    }
    steps[i].parent = h->latest;
    h->latest = i;

    uint64_t *position = map_insert(&h->by_cid, op->cid, NULL, err);
    if (position)
        *position = i;
    return position != NULL;
}

bool plc_history_add(struct plc_history *history, struct slice did, struct slice line,
                     uint64_t ordinal, struct error *err)
{
    struct plc_op op;

    if (!plc_op_parse(line, &op, err))
        return false;
    if (!slice_equal(op.did, did))
        return true;
    if (history->lines.len > PLC_LOG_MAX)
        return error_set(err, &FAULT_LIMIT, "the DID's history is over the limit of %d bytes",
                         PLC_LOG_MAX);
    buf_add(&history->lines, line);

    struct plc_step *step =
        buf_check(&history->lines, err) ? array_push(&history->steps, err) : NULL;
    if (!step)
        return false;
    *step = (struct plc_step){ .ordinal = ordinal,
                               .end = history->lines.len,
                               .listed = history->steps.len - 1 };
    return link_step(history, &op, err);
}

void plc_history_op(const struct plc_history *history, size_t i, struct plc_op *op)
{
    size_t start = i > 0 ? history->steps.items[i - 1].end : 0;
    struct error ignored;

    plc_op_parse(slice_of(history->lines.data + start, history->steps.items[i].end - start), op,
                 &ignored);
}

void plc_history_clear(struct plc_history *history)
{
    buf_clear(&history->lines);
    map_clear(&history->by_cid);
    history->steps.len = history->latest = 0;
    history->has_first = false;
}

void plc_history_free(struct plc_history *history)
{
    buf_free(&history->lines);
    buf_free(&history->scratch);
    map_free(&history->by_cid);
    free(history->steps.items);
}
