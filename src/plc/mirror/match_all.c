/* The archives are read side by side, a bundle's worth at a time from whichever is at the earlier
 * time. An operation is remembered only until the other archive shows it. */
#include "match_all.h"

#include <stdlib.h>

#include "archivist/core/work/interrupt.h"

enum {
    /* With more than this waiting, those that the other side has passed are reported at once. */
    UNMATCHED_MAX = 10 * PLC_BUNDLE_OPS,
};

struct unmatched {
    uint64_t ordinal;
    struct plc_time time;
    struct sha256 hash;
    size_t did_len, cid_len; /* in its key */
    bool is_done;
};

struct unmatched_set {
    struct map keys; /* the i-th is that of ops.items[i] */
    ARRAY(struct unmatched) ops;
};

struct cursor {
    uint64_t next; /* the ordinal of the next operation */
    bool ended, in_mempool, is_sequenced;
    struct instant batch_start, latest;
    uint64_t last_matched;
    struct unmatched_set unmatched;
};

struct matching {
    struct plc_comparison *c;
    struct cursor cursors[2];
    struct instant now;
    struct buf key;
};

static void free_set(struct unmatched_set *set)
{
    map_free(&set->keys);
    free(set->ops.items);
}

/* Of an operation that stands twice, the first is kept. */
static bool add_to_set(struct unmatched_set *set, struct slice key, const struct unmatched *op,
                       struct error *err)
{
    bool added;
    uint64_t *position = map_insert(&set->keys, key, &added, err);

    if (!position || !added)
        return position != NULL;
    *position = set->ops.len;

    struct unmatched *room = array_push(&set->ops, err);
    if (room)
        *room = *op;
    return room != NULL;
}

static bool drop_done(struct unmatched_set *set, struct error *err)
{
    struct unmatched_set kept = { 0 };
    bool ok = true;

    for (size_t i = 0; ok && i < set->ops.len; i++) {
        if (!set->ops.items[i].is_done)
            ok = add_to_set(&kept, map_key(&set->keys, i), &set->ops.items[i], err);
    }
    free_set(set);
    *set = kept;
    return ok;
}

static void report_unmatched(struct matching *m, int which, size_t i)
{
    struct unmatched_set *set = &m->cursors[which].unmatched;
    struct unmatched *op = &set->ops.items[i];
    struct slice key = map_key(&set->keys, i);
    struct plc_difference difference = {
        .kind = which == OURS ? PLC_EXTRA : PLC_MISSING,
        .did = slice_of(key.data, op->did_len),
        .cid = slice_of(key.data + op->did_len + 1, op->cid_len),
        .created_at = slice_str(op->time.spelling.text),
        .ordinals = { PLC_ABSENT, PLC_ABSENT },
    };

    difference.ordinals[which] = op->ordinal;
    op->is_done = true;
    plc_comparison_report(m->c, &difference);
}

static void match(struct matching *m, int which, const struct plc_op *op,
                  const struct unmatched *seen, struct unmatched *partner)
{
    struct cursor *other = &m->cursors[!which];
    struct plc_difference altered = { .kind = PLC_ALTERED,
                                      .detail = "another operation under the same CID",
                                      .did = op->did,
                                      .cid = op->cid,
                                      .created_at = op->created_at };

    partner->is_done = true;
    m->cursors[which].last_matched = seen->ordinal;
    other->last_matched = MAX(other->last_matched, partner->ordinal);
    if (memcmp(seen->hash.bytes, partner->hash.bytes, sizeof seen->hash.bytes) == 0)
        return;
    altered.ordinals[which] = seen->ordinal;
    altered.ordinals[!which] = partner->ordinal;
    plc_comparison_report(m->c, &altered);
}

static bool take_op(struct matching *m, int which, const struct plc_op *op, struct error *err)
{
    struct cursor *cursor = &m->cursors[which];
    struct cursor *other = &m->cursors[!which];
    struct unmatched_set *others = &other->unmatched;
    struct unmatched seen = { .ordinal = cursor->next++,
                              .time = plc_time_of(op->time, op->created_at),
                              .did_len = op->did.len,
                              .cid_len = op->cid.len };

    if (seen.ordinal % PLC_BUNDLE_OPS == 0)
        cursor->batch_start = op->time;
    cursor->is_sequenced |= op->seq > 0;
    if (instant_compare(op->time, cursor->latest) > 0)
        cursor->latest = op->time;
    if (other->ended && instant_compare(op->time, other->latest) > 0)
        return true;
    if (!plc_comparison_key(op, &m->key, err) || !plc_comparison_hash(m->c, op, &seen.hash, err))
        return false;

    const uint64_t *position = map_find(&others->keys, buf_slice(&m->key));
    if (!position)
        return add_to_set(&cursor->unmatched, buf_slice(&m->key), &seen, err);
    match(m, which, op, &seen, &others->ops.items[*position]);
    return true;
}

static bool read_batch(struct matching *m, int which, struct error *err)
{
    struct plc_side *side = &m->c->sides[which];
    struct cursor *cursor = &m->cursors[which];
    uint64_t number = plc_bundle_of(cursor->next);
    bool is_sealed = number <= side->index->entries.len;

    if (is_sealed && !plc_side_load(side, number, err))
        return false;
    for (size_t i = 0; i < PLC_BUNDLE_OPS; i++) {
        struct plc_op op;

        if (is_sealed)
            plc_side_op(side, i, &op);
        else if (!plc_mempool_next(&side->repo.mempool, &op, err))
            return false;
        cursor->ended = !op.line.data;
        if (cursor->ended)
            return true;
        cursor->in_mempool = !is_sealed;
        if (!take_op(m, which, &op, err))
            return false;
    }
    return true;
}

static bool limit_memory(struct matching *m, int which, struct error *err)
{
    struct unmatched_set *set = &m->cursors[which].unmatched;
    struct instant passed = m->cursors[!which].batch_start;

    if (!drop_done(set, err))
        return false;
    if (set->ops.len <= UNMATCHED_MAX)
        return true;
    for (size_t i = 0; i < set->ops.len; i++) {
        if (instant_compare(set->ops.items[i].time.at, passed) < 0)
            report_unmatched(m, which, i);
    }
    return drop_done(set, err);
}

/* Whether the other side, which has been read far enough, may simply not have come to it yet. */
static bool may_yet_arrive(const struct matching *m, int which, const struct unmatched *op)
{
    const struct cursor *own = &m->cursors[which];
    const struct cursor *other = &m->cursors[!which];
    int64_t settles_at = op->time.at.seconds + PLC_LATENESS;

    if (instant_compare(op->time.at, other->latest) >= 0)
        return true;
    if (other->in_mempool && settles_at > m->now.seconds)
        return true;

    /* In the order of a sequenced export, an operation may follow slightly later ones. */
    bool by_time = !own->is_sequenced && !other->is_sequenced;
    return !by_time && op->ordinal > own->last_matched && settles_at > other->latest.seconds;
}

/* Gives false once nothing that either side has left could match. */
static bool pick_side(const struct matching *m, int *which)
{
    const struct cursor *ours = &m->cursors[OURS];
    const struct cursor *theirs = &m->cursors[THEIRS];

    if (!ours->ended && !theirs->ended) {
        *which = instant_compare(ours->latest, theirs->latest) <= 0 ? OURS : THEIRS;
        return true;
    }
    *which = ours->ended ? THEIRS : OURS;

    const struct cursor *going = &m->cursors[*which];
    const struct cursor *ended = &m->cursors[!*which];
    bool may_have_latecomer = going->is_sequenced && ended->unmatched.ops.len > 0;
    return !going->ended &&
           (may_have_latecomer || instant_compare(going->batch_start, ended->latest) <= 0);
}

static bool read_both(struct matching *m, struct error *err)
{
    for (int which; pick_side(m, &which);) {
        if (!interrupt_check(err) || !read_batch(m, which, err))
            return false;
        if (!limit_memory(m, THEIRS, err) || !limit_memory(m, OURS, err))
            return false;
        report_progress(m->c->reporter, m->cursors[OURS].next, 0, "operations");
    }
    for (int which = THEIRS; which >= OURS; which--) {
        const struct unmatched_set *set = &m->cursors[which].unmatched;

        for (size_t i = 0; i < set->ops.len; i++) {
            if (!may_yet_arrive(m, which, &set->ops.items[i]))
                report_unmatched(m, which, i);
        }
    }
    return true;
}

static bool has_more(const struct plc_side *side, uint64_t first)
{
    return first <= side->index->entries.len || plc_mempool_unread(&side->repo.mempool) > 0;
}

bool plc_match_all(struct plc_comparison *c, uint64_t first, struct error *err)
{
    const struct instant earliest = { INT64_MIN, 0 };
    const struct cursor start = { .next = plc_ordinal(first, 0),
                                  .batch_start = earliest,
                                  .latest = earliest };
    struct matching m = { .c = c, .cursors = { start, start }, .now = instant_now() };

    if (!has_more(&c->sides[OURS], first) || !has_more(&c->sides[THEIRS], first))
        return true;

    bool ok = read_both(&m, err);
    free_set(&m.cursors[OURS].unmatched);
    free_set(&m.cursors[THEIRS].unmatched);
    buf_free(&m.key);
    return ok;
}
