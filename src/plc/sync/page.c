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
    const struct plc_tail *tail = &page->w->tail;

    if (op->seq == 0)
        return error_set(err, &FAULT_PLC_REPLY,
                         "it has no \"seq\", so this is no sequenced export");
    if (op->seq == tail->seq && slice_hash(op->cid) == tail->cid_hash)
        return true;
    if (op->seq == tail->seq) {
        error_set(err, &FAULT_PLC_REPLY, "seq %" PRIu64 " is another operation in the archive",
                  op->seq);
        return error_hint(err, "each directory and mirror has its own numbers: follow the one "
                               "that the archive's operations came from.");
    }
    if (op->seq < tail->seq)
        return plc_writer_refuse_overtaken(page->w, op, tail->time, err);
    if (page->lines == 1 && tail->seq > 0)
        report_warning(page->w->reporter, &FAULT_PLC_GAP, page->w->dir.path.text,
                       "the directory no longer has seq %" PRIu64
                       ", the archive's last, so nothing "
                       "shows that it has kept its numbers",
                       tail->seq);
    page->reached = op->time;
    return plc_tail_place(tail, op->time, op->cid) == PLC_DUPLICATE || append(page, op, err);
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

    /* Stopping would mend nothing and block every later run. */
    error_set(err, &FAULT_PLC_LATE, "the archive lacks operation %.*s of %.*s, and is past it",
              SLICE_ARGS(op->cid), SLICE_ARGS(op->created_at));
    error_hint(err, "its place is sealed. To have it, roll back to before that time, and sync.");
    report_error(page->w->reporter, page->w->dir.path.text, err);
    return map_insert(&page->late->cids, op->cid, NULL, err) != NULL;
}

/* Whether the directory, too, has it after the archive's last operation. */
static bool comes_last(const struct plc_page *page, const struct plc_op *op)
{
    const struct plc_tail *tail = &page->w->tail;

    return !tail->started || page->added > 0 || instant_compare(op->time, tail->time) > 0 ||
           page->late->cid_hash == tail->cid_hash;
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
