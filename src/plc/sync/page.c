#include "page.h"

#include <inttypes.h>

#include "archivist/core/stream/text.h"

static bool append(struct plc_page *page, const struct plc_op *op, struct error *err)
{
    page->stopped = plc_writer_is_full(page->w);
    if (page->stopped)
        return true;
    page->added++;
    return plc_latecomers_insert(page->late, page->w, err) && plc_writer_add(page->w, op, err);
}

static bool take_by_seq(struct plc_page *page, const struct plc_op *op, struct error *err)
{
    uint64_t before = page->by_seq->seq;
    enum plc_seq_line line;

    if (!plc_seq_cursor_take(page->by_seq, page->w, op, page->lines == 1, &line, err))
        return false;
    if (line == SEQ_NEW) {
        page->reached = op->time;
        return append(page, op, err);
    }
    page->stopped = line == SEQ_ASK_AGAIN;
    page->passed += page->by_seq->seq > before;
    return true;
}

/* The operation belongs before the archive's last one. */
static bool take_earlier(struct plc_page *page, const struct plc_op *op, enum plc_place place,
                         struct error *err)
{
    bool held = map_find(&page->late->cids, op->cid) != NULL;

    if (!held && place == PLC_EARLIER && !plc_cid_search_find(page->search, op, &held, err))
        return false;
    if (held)
        return true;
    if (plc_latecomer_has_place(page->w, op))
        return plc_latecomers_add(page->late, op, err);
    return plc_latecomers_pass_over(page->late, op, err);
}

/* Whether the directory, too, has it after the archive's last operation. */
static bool comes_last(const struct plc_page *page, const struct plc_op *op)
{
    const struct plc_tail *tail = &page->w->tail;

    return !tail->started || page->added > 0 || instant_compare(op->time, tail->time) > 0 ||
           page->late->cid_hash == plc_tail_cid_hash(tail);
}

static bool take_new(struct plc_page *page, const struct plc_op *op, struct error *err)
{
    page->next_time = op->time;
    page->held_back = instant_compare(op->time, page->cutoff) > 0;
    page->stopped = page->held_back;
    return page->stopped || append(page, op, err);
}

static bool take_by_time(struct plc_page *page, const struct plc_op *op, struct error *err)
{
    enum plc_place place = plc_tail_place(&page->w->tail, op->time, op->cid);
    bool ok = true;

    if (op->seq > 0) {
        error_set(err, &FAULT_PLC_MODE, "the directory serves only the sequenced export");
        return error_hint(err, "follow it into a new archive with --sequenced.");
    }

    /* The rest must wait too. If it need not, a misdated line would hold it back for good. */
    if (page->held_back)
        return instant_compare(op->time, page->next_time) >= 0 ||
               plc_op_out_of_order(op->time, op->cid, page->next_time, err);
    if (instant_compare(op->time, page->reached) < 0)
        return place == PLC_DUPLICATE ||
               plc_writer_refuse_overtaken(page->w, op, page->reached, err);

    if (place == PLC_NEXT && comes_last(page, op))
        ok = take_new(page, op, err);
    else if (place != PLC_DUPLICATE)
        ok = take_earlier(page, op, place, err);
    if (!page->stopped)
        page->reached = op->time;
    plc_latecomers_pass(page->late, op);
    return ok;
}

static bool take_line(struct plc_page *page, struct slice line, struct error *err)
{
    struct plc_op op;

    if (!plc_op_parse(line, &op, err))
        return false;
    return page->w->index.sequenced ? take_by_seq(page, &op, err) : take_by_time(page, &op, err);
}

bool plc_page_take(struct plc_page *page, struct slice body, struct error *err)
{
    if (text_is_html(body))
        return error_set(err, &FAULT_PLC_REPLY, "the reply is an HTML page, not an export");
    page->late->cid_hash = 0;
    while (body.len > 0 && (!page->stopped || page->held_back)) {
        struct slice line;

        slice_cut(&body, '\n', &line);
        if (slice_ends(line, SLICE("\r")))
            line.len--;
        if (slice_trim(line).len == 0)
            continue;
        page->lines++;
        if (take_line(page, line, err))
            continue;

        /* A fault that names a file is the archive's own. */
        if (err->path[0] || (!error_is_damage(err) && err->fault != &FAULT_PLC_REPLY))
            return false;
        err->fault = &FAULT_PLC_REPLY;
        return error_wrap(err, "line %" PRIu64 " of the reply", page->lines);
    }
    return plc_latecomers_insert(page->late, page->w, err);
}
