#include "latecomers.h"

#include <stdlib.h>

#include "../repo/cid_search.h"
#include "../repo/passed_over.h"
#include "archivist/core/fs/staged.h"

/* One rewriting of the mempool. */
struct merge {
    struct plc_writer *w;
    const struct plc_latecomers *late;
    size_t inserted;

    struct plc_mempool old;
    struct staged staged;
    struct batch_writer batch;
    struct tap_writer out;
    uint64_t ordinal;  /* of the next line to be written */
    uint64_t cid_hash; /* of the last */
};

void plc_latecomers_pass(struct plc_latecomers *late, const struct plc_op *op)
{
    late->time = op->time;
    late->cid_hash = slice_hash(op->cid);
}

bool plc_latecomer_has_place(const struct plc_writer *w, const struct plc_op *op)
{
    const struct plc_entry *sealed = plc_index_last(&w->index);

    return !sealed || instant_compare(op->time, sealed->facts.end.at) >= 0;
}

bool plc_latecomers_add(struct plc_latecomers *late, const struct plc_op *op, struct error *err)
{
    if (late->waiting.len > 0) {
        struct instant previous = late->waiting.items[late->waiting.len - 1].time;

        if (instant_compare(op->time, previous) < 0)
            return plc_op_out_of_order(op->time, op->cid, previous, err);
    }

    size_t start = late->lines.len;
    buf_add(&late->lines, op->line);
    if (!buf_check(&late->lines, err) || !map_insert(&late->cids, op->cid, NULL, err))
        return false;

    struct plc_latecomer *slot = array_push(&late->waiting, err);
    if (!slot)
        return false;
    *slot = (struct plc_latecomer){ start, op->line.len, op->time, 0 };
    if (instant_compare(op->time, late->time) == 0)
        slot->follows = late->cid_hash;
    return true;
}

bool plc_latecomers_pass_over(struct plc_latecomers *late, const struct plc_op *op,
                              struct error *err)
{
    buf_add(&late->placeless, op->line);
    buf_add_char(&late->placeless, '\n');
    return buf_check(&late->placeless, err) && map_insert(&late->cids, op->cid, NULL, err) != NULL;
}

static bool write_op(struct merge *m, const struct plc_op *op, struct error *err)
{
    struct writer *out = &m->out.writer;

    m->ordinal++;
    m->cid_hash = slice_hash(op->cid);
    return out->write(out, op->line, err) && out->write(out, SLICE("\n"), err);
}

static bool is_due(const struct merge *m, const struct plc_latecomer *one,
                   const struct plc_op *next)
{
    if (!next->line.data)
        return true;

    int order = instant_compare(one->time, next->time);
    return order < 0 || (order == 0 && (one->follows == 0 || one->follows == m->cid_hash));
}

/* Writes the latecomers that belong before `next`, which may be the mempool's end. */
static bool write_due(struct merge *m, const struct plc_op *next, struct error *err)
{
    for (; m->inserted < m->late->waiting.len; m->inserted++) {
        const struct plc_latecomer *one = &m->late->waiting.items[m->inserted];
        struct plc_op op;

        if (!is_due(m, one, next))
            break;
        if (!plc_op_parse(slice_of(m->late->lines.data + one->start, one->len), &op, err) ||
            !plc_tail_insert(&m->w->tail, op.time, op.cid, err) ||
            !plc_sequence_insert(&m->w->state.next.sequence, m->ordinal, err) ||
            !write_op(m, &op, err))
            return false;
    }
    return true;
}

static bool write_merged(struct merge *m, struct error *err)
{
    struct plc_op op;

    batch_writer_start(&m->batch, &m->staged.file.writer);
    m->out = tap_writer(&m->batch.writer, NULL);
    while (plc_mempool_next(&m->old, &op, err) && write_due(m, &op, err)) {
        if (!op.line.data)
            return batch_writer_flush(&m->batch, err);
        if (!write_op(m, &op, err))
            break;
    }
    return false;
}

/* The state describes both mempools while one takes the place of the other. */
static bool publish(struct merge *m, struct error *err)
{
    struct plc_writer *w = m->w;
    struct plc_commit *next = &w->state.next;

    next->mempool = w->state.commit.mempool;
    next->size = m->out.count;
    next->crc = m->out.crc;
    file_close(&w->mempool);
    if (!plc_state_save(&w->state, &w->dir, err) || !staged_commit(&m->staged, STAGED_REPLACE, err))
        return false;

    w->mempool_size = next->size;
    w->mempool_crc = next->crc;
    w->pending += m->inserted;
    w->fetched += m->inserted;
    plc_state_advance(&w->state);
    return plc_state_save(&w->state, &w->dir, err);
}

bool plc_latecomers_insert(struct plc_latecomers *late, struct plc_writer *w, struct error *err)
{
    uint64_t number = w->index.entries.len + 1;
    struct plc_name name = plc_mempool_name(number);
    struct merge m = { .w = w, .late = late, .ordinal = plc_ordinal(number, 0) };

    if (late->placeless.len > 0 && !plc_passed_over_add(&w->dir, buf_slice(&late->placeless), err))
        return false;
    buf_clear(&late->placeless);
    if (late->waiting.len == 0)
        return true;

    bool ok = plc_writer_commit(w, err) && plc_writer_read_mempool(w, &m.old, err) &&
              plc_sequence_copy(plc_state_begin_next(&w->state), &w->state.commit.sequence, err) &&
              staged_create(&m.staged, &w->dir, name.text, err) && write_merged(&m, err) &&
              publish(&m, err);
    if (ok)
        report_note(w->reporter, "inserted %zu late operations in %s", m.inserted, name.text);
    late->waiting.len = 0;
    buf_clear(&late->lines);
    batch_writer_free(&m.batch);
    staged_discard(&m.staged);
    plc_mempool_close(&m.old);
    return ok;
}

struct review {
    const struct plc_writer *w;
    struct map *reported;
    struct plc_cid_search search;
    struct instant previous;
};

static bool review_one(struct review *r, const struct plc_op *op, bool *held, struct error *err)
{
    const struct plc_writer *w = r->w;

    /* After a rollback it is yet to come. */
    *held = false;
    if (map_find(r->reported, op->cid) || !w->tail.started ||
        instant_compare(op->time, w->tail.time) > 0)
        return true;
    if (!r->search.dir || instant_compare(op->time, r->previous) < 0) {
        plc_cid_search_free(&r->search);
        r->search = (struct plc_cid_search){ .dir = &w->dir, .index = &w->index };
    }
    r->previous = op->time;
    if (!plc_cid_search_find(&r->search, op, held, err))
        return false;
    if (*held)
        return true;
    plc_passed_over_explain(&w->dir, op, &FAULT_PLC_LATE, err);
    report_error(w->reporter, NULL, err);
    return map_insert(r->reported, op->cid, NULL, err) != NULL;
}

bool plc_latecomers_review(const struct plc_writer *w, struct map *reported, struct error *err)
{
    struct review r = { .w = w, .reported = reported };
    struct buf lines = { 0 };
    struct buf lacking = { 0 };
    struct plc_op op;
    bool ok = plc_passed_over_load(&w->dir, &lines, err);

    for (struct slice rest = buf_slice(&lines); ok && plc_passed_over_next(&rest, &op);) {
        bool held;

        ok = review_one(&r, &op, &held, err);
        if (!held) {
            buf_add(&lacking, op.line);
            buf_add_char(&lacking, '\n');
        }
    }
    if (ok && lacking.len < lines.len)
        ok = plc_passed_over_save(&w->dir, &lacking, err);
    plc_cid_search_free(&r.search);
    buf_free(&lacking);
    buf_free(&lines);
    return ok;
}

void plc_latecomers_free(struct plc_latecomers *late)
{
    free(late->waiting.items);
    buf_free(&late->lines);
    buf_free(&late->placeless);
    map_free(&late->cids);
    *late = (struct plc_latecomers){ 0 };
}
