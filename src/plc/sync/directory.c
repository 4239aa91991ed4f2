#include "directory.h"

#include "../format/origin.h"
#include "archivist/core/work/interrupt.h"
#include "settle.h"

enum {
    OVERLAP_MILLIS = 1,
    SAFETY_LAG_SECONDS = 1,
    RETRY_WAIT_MAX_SECONDS = 32,
};

bool plc_directory_start_round(struct plc_directory *directory, const struct plc_writer *w,
                               struct error *err)
{
    plc_latecomers_free(&directory->late);
    plc_cid_search_free(&directory->search);
    directory->search = (struct plc_cid_search){ .dir = &w->dir, .index = &w->index };
    directory->cursor = w->tail.started ? plc_settle_restart(w) : 0;
    directory->has_cursor = directory->cursor > 0;
    directory->settling = w->options->settle > 0 || directory->cursor <= w->state.settled;
    if (!w->index.sequenced || !w->tail.started || w->tail.seq > 0)
        return true;
    error_set(err, &FAULT_PLC_MODE, "the archive is sequenced, but its last operation has no seq");
    error_hint(err, "another tool has added to it by time. Roll that back, or move it away.");
    return error_at(err, w->dir.path.text);
}

bool plc_directory_is_rereading(const struct plc_directory *directory, const struct plc_writer *w)
{
    return !w->index.sequenced && w->tail.started &&
           directory->cursor < instant_to_millis(w->tail.time);
}

static struct instant_text spell_millis(int64_t millis)
{
    return instant_format(instant_from_millis(millis), 3);
}

/* Either kind of page begins with an operation that we have. */
static struct instant_text begin_page(struct plc_directory *d, const struct plc_writer *w)
{
    if (w->index.sequenced)
        return plc_spell_seq(plc_seq_cursor_begin_page(&d->by_seq, w));
    return d->has_cursor ? spell_millis(d->cursor - OVERLAP_MILLIS) : (struct instant_text){ "" };
}

static bool request_page(struct plc_directory *d, struct plc_writer *w, const char *after,
                         struct error *err)
{
    if (!d->request.http)
        d->request.http = http_new(&w->options->http, w->reporter, err);
    if (!d->request.http)
        return false;

    bool ok = plc_request_page(&d->request, plc_origin_to_request(&w->index, w->options->origin),
                               after, false, err);
    if (!ok && d->request.reply.status == 401)
        error_hint(err, "credentials are not stored: give them with --origin in each run.");
    return ok;
}

/* Notes that the archive has what the directory had at `date`, up to the millisecond `until`. */
static void note_read(struct plc_directory *d, struct plc_writer *w, int64_t until,
                      struct instant date)
{
    int64_t old_enough = instant_to_millis(date) - plc_settle_millis(w);

    if (d->settling && !w->index.sequenced)
        w->state.settled = MAX(w->state.settled, MIN(until, old_enough));
    d->settling = d->settling && until <= old_enough;
    w->state.imported = MIN(w->state.imported, instant_to_millis(date));
}

static bool read_page(struct plc_directory *d, struct plc_page *page, struct error *err)
{
    const struct http_reply *reply = &d->request.reply;
    struct plc_writer *w = page->w;
    bool whole = request_page(d, w, begin_page(d, w).text, err);
    struct slice body = buf_slice(&reply->body);
    struct error why;

    if (!whole && (err->fault != &FAULT_NETWORK || reply->status != 200))
        return false;
    while (!whole && body.len > 0 && body.data[body.len - 1] != '\n')
        body.len--; /* of a reply that stayed cut, the complete lines are still good */

    page->cutoff = (struct instant){ reply->date.seconds - SAFETY_LAG_SECONDS, reply->date.nanos };
    page->reached = instant_from_millis(d->has_cursor ? d->cursor - OVERLAP_MILLIS : INT64_MIN / 2);
    if (!plc_page_take(page, body, &why)) {
        *err = why;
        whole = error_at(err, buf_str(&d->request.url));
    }
    if (!whole) {
        /* Keep the good lines. A failure to do so matters more than the reply's. */
        if (page->added > 0 && !plc_writer_commit(w, &why))
            *err = why;
        return false;
    }

    /* The last millisecond may go on in the next page. */
    if (page->lines > 0)
        note_read(d, w, instant_to_millis(page->reached) - 1, reply->date);
    return page->added == 0 || plc_writer_commit(w, err);
}

static bool no_progress(const char *why, struct error *err)
{
    return error_set(err, &FAULT_PLC_NO_PROGRESS, "%s", why);
}

/* Asks from `after`, and fails if that brings an operation which the page should have had.
 * *repeats is set if it brings the cursor's millisecond again. */
static bool probe(struct plc_directory *d, const struct plc_page *page, const char *after,
                  bool *repeats, struct error *err)
{
    *repeats = false;
    if (!request_page(d, page->w, after, err))
        return false;
    for (struct slice body = slice_trim(buf_slice(&d->request.reply.body)); body.len > 0;) {
        struct slice line;
        struct plc_op op;

        slice_cut(&body, '\n', &line);
        if (!plc_op_parse(slice_trim(line), &op, err))
            return error_set(err, &FAULT_PLC_REPLY, "the reply is not an export");

        bool is_later = page->w->index.sequenced ? op.seq > d->by_seq.seq
                                                 : instant_to_millis(op.time) > d->cursor;
        bool is_fresh = instant_compare(op.time, page->cutoff) > 0;
        if (is_later && !is_fresh)
            return no_progress("the reply holds nothing new, though there are later operations",
                               err);
        *repeats = *repeats || !is_later;
    }
    return true;
}

/* A short page that holds only the overlap may be the end, or all that the server will send at a
 * time. Asking from past the overlap tells the two apart. */
static bool check_nothing_later(struct plc_directory *d, const struct plc_page *page,
                                struct error *err)
{
    const struct plc_writer *w = page->w;
    struct instant_text after =
        w->index.sequenced ? plc_spell_seq(d->by_seq.seq) : spell_millis(d->cursor);
    bool repeats;

    if (!probe(d, page, after.text, &repeats, err))
        return false;

    /* A server that stores microseconds sends the millisecond of `after` again. */
    if (repeats && !w->index.sequenced &&
        !probe(d, page, spell_millis(d->cursor + 1).text, &repeats, err))
        return false;
    return !repeats || no_progress("the reply is the same, whatever is asked for", err);
}

/* A busy directory always has something new, so this is how a round with one ends. */
static bool has_reached_present(const struct plc_page *page)
{
    if (!page->w->index.sequenced)
        return page->held_back;
    return page->added > 0 && !page->stopped && page->lines < PLC_PAGE_OPS &&
           instant_compare(page->reached, page->cutoff) > 0 &&
           page->reached.seconds <= page->cutoff.seconds + PLC_FUTURE_SECONDS;
}

/* Looks for signs that a page that took us no further is not the directory's end. */
static bool check_end(struct plc_directory *d, const struct plc_page *page, struct error *err)
{
    const struct plc_writer *w = page->w;

    if (page->held_back &&
        page->next_time.seconds > d->request.reply.date.seconds + PLC_FUTURE_SECONDS)
        return error_set(err, &FAULT_PLC_FUTURE,
                         "the next operation is dated %s, which is in the server's future",
                         instant_format(page->next_time, 3).text);
    if (has_reached_present(page) || !w->tail.started)
        return true;
    if (page->lines == 0)
        return no_progress("the reply is empty, where the archive's own operations should be", err);
    if (page->lines >= PLC_PAGE_OPS)
        return error_set(err, &FAULT_PLC_CURSOR,
                         "the cursor cannot move: a full page holds nothing new");
    if (!w->index.sequenced && instant_to_millis(page->reached) < instant_to_millis(w->tail.time))
        return no_progress("the reply ends before the archive's last operation", err);
    return check_nothing_later(d, page, err);
}

static bool fetch_once(struct plc_directory *d, struct plc_writer *w, bool *caught_up,
                       struct error *err)
{
    struct plc_page page = { .w = w, .search = &d->search, .late = &d->late, .by_seq = &d->by_seq };

    if (!read_page(d, &page, err)) {
        plc_seq_cursor_free(&d->by_seq);
        return false;
    }

    struct instant date = d->request.reply.date;
    int64_t reached = instant_to_millis(page.reached);
    bool has_moved = page.lines > 0 && !w->index.sequenced && reached > d->cursor;
    if (has_moved) {
        d->cursor = reached;
        d->has_cursor = true;
    }

    /* A short page does not prove the end, since a server may choose a smaller size. */
    if (!has_reached_present(&page) &&
        (has_moved || page.added > 0 || page.passed > 0 || page.stopped))
        return true;
    if (!check_end(d, &page, err))
        return error_at(err, buf_str(&d->request.url));

    *caught_up = true;
    if (w->tail.started)
        note_read(d, w, instant_to_millis(w->tail.time), date);
    w->state.caught_up = instant_to_millis(instant_now());
    w->state.once_held = 0;
    w->state_unsaved = true;
    return plc_writer_commit(w, err);
}

bool plc_directory_fetch(struct plc_directory *directory, struct plc_writer *w, bool *caught_up,
                         struct error *err)
{
    double wait = 0.5;

    *caught_up = false;
    for (unsigned retries = 0; !fetch_once(directory, w, caught_up, err); retries++) {
        if (err->fault != &FAULT_PLC_NO_PROGRESS || retries == w->options->http.retries)
            return false;
        report_note(w->reporter, "%s; trying again", err->message);
        if (!interrupt_sleep(wait, err))
            return false;
        wait = MIN(2 * wait, RETRY_WAIT_MAX_SECONDS);
    }
    return true;
}

void plc_directory_free(struct plc_directory *directory)
{
    plc_request_free(&directory->request);
    map_free(&directory->reported);
    plc_seq_cursor_free(&directory->by_seq);
    plc_cid_search_free(&directory->search);
    plc_latecomers_free(&directory->late);
}
