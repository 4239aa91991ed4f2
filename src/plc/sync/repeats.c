#include "repeats.h"

enum {
    ADDED_MAX = 20 * PLC_BUNDLE_OPS
};

static void note_time(struct plc_repeats *repeats, struct instant time)
{
    if (instant_compare(time, repeats->latest) > 0)
        repeats->latest = time;
}

/* The tail knows only the last bundle and the mempool, which may be all latecomers. */
static void start(struct plc_repeats *repeats, const struct plc_writer *w)
{
    repeats->started = true;
    repeats->latest = w->tail.started ? w->tail.time : (struct instant){ INT64_MIN, 0 };
    for (size_t i = 0; i < w->index.entries.len; i++)
        note_time(repeats, w->index.entries.items[i].facts.end.at);
}

static bool look_up(struct plc_repeats *repeats, const struct plc_writer *w,
                    const struct plc_op *op, bool *held, struct error *err)
{
    *held = map_find(&repeats->added, op->cid) != NULL;
    if (*held || w->state.commit.sequence.count == 0)
        return true;
    if (!repeats->is_open) {
        repeats->lookup.skips_older = true;
        repeats->is_open = plc_repo_open(&repeats->committed, w->options->dir, err) &&
                           plc_cid_lookup_open(&repeats->lookup, &repeats->committed, err);
    }
    return repeats->is_open && plc_cid_lookup_find(&repeats->lookup, op, held, err);
}

bool plc_repeats_check(struct plc_repeats *repeats, const struct plc_writer *w,
                       const struct plc_op *op, bool *held, struct error *err)
{
    if (!repeats->started)
        start(repeats, w);
    *held = false;
    if (instant_compare(op->time, repeats->latest) <= 0 && !look_up(repeats, w, op, held, err))
        return false;
    note_time(repeats, op->time);
    return *held || map_insert(&repeats->added, op->cid, NULL, err) != NULL;
}

void plc_repeats_trim(struct plc_repeats *repeats)
{
    if (map_count(&repeats->added) >= ADDED_MAX)
        plc_repeats_free(repeats);
}

void plc_repeats_free(struct plc_repeats *repeats)
{
    map_free(&repeats->added);
    plc_cid_lookup_free(&repeats->lookup);
    plc_repo_close(&repeats->committed);
    *repeats = (struct plc_repeats){ 0 };
}
