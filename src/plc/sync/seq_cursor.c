#include "seq_cursor.h"

#include <inttypes.h>

enum {
    FIRST_STEP = PLC_PAGE_OPS / 2
};

uint64_t plc_seq_cursor_begin_page(struct plc_seq_cursor *cursor, const struct plc_writer *w)
{
    if (!cursor->started) {
        cursor->started = true;
        cursor->seq = w->tail.seq;
        cursor->cid_hash = plc_tail_cid_hash(&w->tail);
    }
    plc_repeats_trim(&cursor->repeats);
    return MAX(cursor->seq, 1) - 1;
}

static bool has_lost_place(const struct plc_seq_cursor *cursor, const struct plc_writer *w,
                           const struct plc_op *first)
{
    return cursor->seq > 0 && first->seq > (cursor->step > 0 ? w->tail.seq : cursor->seq);
}

static void step_back(struct plc_seq_cursor *cursor, const struct plc_writer *w)
{
    if (cursor->step == 0)
        report_note(w->reporter, "the origin no longer has seq %" PRIu64 "; reading from earlier",
                    cursor->seq);
    cursor->step = MIN(MAX(2 * cursor->step, FIRST_STEP), w->tail.seq);
    cursor->seq = w->tail.seq - cursor->step;
}

static bool other_numbers(const struct plc_op *op, struct error *err)
{
    error_set(err, &FAULT_PLC_REPLY,
              "seq %" PRIu64 " is an operation that the archive does not have under it", op->seq);
    return error_hint(err, "each directory and mirror has its own numbers: follow the one that "
                           "the archive's operations came from.");
}

bool plc_seq_cursor_take(struct plc_seq_cursor *cursor, struct plc_writer *w,
                         const struct plc_op *op, bool begins_page, enum plc_seq_line *line,
                         struct error *err)
{
    uint64_t cid_hash = slice_hash(op->cid);
    bool held;

    *line = SEQ_KNOWN;
    if (op->seq == 0)
        return error_set(err, &FAULT_PLC_REPLY,
                         "it has no \"seq\", so this is no sequenced export");
    if (begins_page && has_lost_place(cursor, w, op)) {
        step_back(cursor, w);
        *line = SEQ_ASK_AGAIN;
        return true;
    }
    if (op->seq < cursor->seq)
        return plc_writer_refuse_overtaken(w, op, w->tail.time, err);
    if (op->seq == cursor->seq && cursor->step == 0)
        return cid_hash == cursor->cid_hash || other_numbers(op, err);
    if (!plc_repeats_check(&cursor->repeats, w, op, &held, err))
        return false;
    if (!held && op->seq <= w->tail.seq)
        return other_numbers(op, err);

    cursor->seq = op->seq;
    cursor->cid_hash = cid_hash;
    cursor->step = 0;
    *line = held ? SEQ_KNOWN : SEQ_NEW;
    return true;
}

void plc_seq_cursor_free(struct plc_seq_cursor *cursor)
{
    plc_repeats_free(&cursor->repeats);
    *cursor = (struct plc_seq_cursor){ 0 };
}
