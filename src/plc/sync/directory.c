#include "directory.h"

#include <inttypes.h>

#include "../format/origin.h"
#include "../hints.h"
#include "archivist/core/net/url.h"
#include "archivist/core/stream/text.h"

enum {
    OVERLAP_MILLIS = 1,
    SAFETY_LAG_SECONDS = 1,
};

struct page {
    struct plc_writer *w;
    struct instant cutoff; /* later operations wait for the next round */
    bool had_tail;
    struct instant cursor; /* the tail's time when we asked */
    uint64_t mark;

    uint64_t lines, added;
    bool stopped;   /* we chose not to read on */
    bool held_back; /* because of the cutoff, at an operation of `next_time` */
    struct instant next_time;
};

/* The export has no final newline, so only the JSON shows whether its last line is whole. */
static bool ends_mid_line(struct slice body)
{
    const char *newline = memrchr(body.data, '\n', body.len);
    struct slice last =
        slice_trim(newline ? slice_from(body, (size_t)(newline - body.data)) : body);
    struct json value;
    struct error why;

    return last.len > 0 && !json_parse(last, &value, &why) && why.fault == &FAULT_TRUNCATED;
}

/* The overlap has brought an operation that belongs just before our last one. */
static bool take_late(const struct page *page, const struct plc_op *op, struct error *err)
{
    const struct plc_entry *sealed = plc_index_last(&page->w->index);

    error_set(err, &FAULT_PLC_LATE, "the archive lacks operation %.*s of %.*s, and is past it",
              SLICE_ARGS(op->cid), SLICE_ARGS(op->created_at));
    if (!sealed || instant_compare(op->time, sealed->facts.end.at) >= 0)
        return error_hint(err, HINT_BAD_MEMPOOL);

    /* Its place is sealed. Stopping would mend nothing and block every later run. */
    report_error(page->w->reporter, page->w->dir.path.text, err);
    return true;
}

static bool out_of_order(const struct plc_op *op, struct instant previous, struct error *err)
{
    return error_set(err, &FAULT_PLC_ORDER, "out of order: operation %.*s of %.*s follows %s",
                     SLICE_ARGS(op->cid), SLICE_ARGS(op->created_at),
                     instant_format(previous, 3).text);
}

static bool take_op(struct page *page, const struct plc_op *op, struct error *err)
{
    struct plc_writer *w = page->w;
    enum plc_place place = plc_tail_place(&w->tail, op->time, op->cid);

    /* The rest must wait too. If it need not, a misdated line would hold it back for good. */
    if (page->held_back)
        return instant_compare(op->time, page->next_time) >= 0 ||
               out_of_order(op, page->next_time, err);
    if (place == PLC_DUPLICATE)
        return true;
    if (place == PLC_LATE && page->added == 0)
        return take_late(page, op, err);
    if (place != PLC_NEXT) {
        bool has_room = !page->had_tail || instant_compare(op->time, page->cursor) >= 0;

        /* Keeping the lines that overtook it would move the cursor past it for good. */
        if (has_room && !plc_writer_retract(w, page->mark, op->time, err))
            return false;
        return out_of_order(op, w->tail.time, err);
    }

    page->next_time = op->time;
    page->held_back = instant_compare(op->time, page->cutoff) > 0;
    page->stopped = page->held_back || plc_writer_is_full(w);
    page->added += !page->stopped;
    return page->stopped || plc_writer_add(w, op, err);
}

static bool take_lines(struct page *page, struct slice body, struct error *err)
{
    if (text_is_html(body))
        return error_set(err, &FAULT_PLC_REPLY, "the reply is an HTML page, not an export");
    while (body.len > 0 && (!page->stopped || page->held_back)) {
        struct slice line;
        struct plc_op op;

        slice_cut(&body, '\n', &line);
        if (slice_ends(line, SLICE("\r")))
            line.len--;
        if (slice_trim(line).len == 0)
            continue;
        page->lines++;
        if (plc_op_parse(line, &op, err) && take_op(page, &op, err))
            continue;
        if (!error_is_damage(err))
            return false;
        err->fault = &FAULT_PLC_REPLY; /* the archive itself is not damaged */
        return error_wrap(err, "line %" PRIu64 " of the reply", page->lines);
    }
    if (page->lines >= PLC_PAGE_OPS && page->added == 0 && !page->stopped)
        return error_set(err, &FAULT_PLC_CURSOR,
                         "the cursor cannot move: a full page holds nothing new");
    return true;
}

static void spell_page_url(const struct plc_writer *w, struct slice origin, struct buf *url)
{
    buf_clear(url);
    buf_add(url, origin);
    buf_printf(url, "/export?count=%d", PLC_PAGE_OPS);
    if (w->tail.started) {
        struct instant after =
            instant_from_millis(instant_to_millis(w->tail.time) - OVERLAP_MILLIS);

        buf_printf(url, "&after=%s", instant_format(after, 3).text);
    }
}

/* Leaves in d->url the page's address without credentials, for messages. */
static bool request_page(struct plc_directory *d, struct plc_writer *w, struct error *err)
{
    if (!d->http)
        d->http = http_new(&w->options->http, w->reporter, err);
    if (!d->http)
        return false;
    spell_page_url(w, plc_origin_to_request(&w->index, w->options->origin), &d->url);
    if (!buf_check(&d->url, err))
        return false;

    const struct http_request request = { .url = buf_str(&d->url),
                                          .limit = PLC_PAGE_MAX,
                                          .is_cut = ends_mid_line };
    bool ok = http_fetch(d->http, &request, &d->reply, err);

    buf_resize(&d->url, url_drop_credentials(d->url.data));
    if (!ok && d->reply.status == 401)
        error_hint(err, "credentials are not stored: give them with --origin in each run.");
    return ok;
}

/* Looks for signs that "nothing new" would be the wrong thing to conclude from a good page. */
static bool check_end(struct plc_directory *d, const struct page *page, struct error *err)
{
    if (page->held_back && page->next_time.seconds > d->reply.date.seconds + PLC_FUTURE_SECONDS)
        return error_set(err, &FAULT_PLC_FUTURE,
                         "the next operation is dated %s, which is in the server's future",
                         instant_format(page->next_time, 3).text);
    if (page->had_tail && page->lines == 0 && !d->warned_of_silence) {
        d->warned_of_silence = true;
        report_warning(page->w->reporter, &FAULT_PLC_REPLY, buf_str(&d->url),
                       "the reply is empty, so the directory lacks the archive's last operation");
    }
    return true;
}

bool plc_directory_fetch(struct plc_directory *directory, struct plc_writer *w, bool *caught_up,
                         struct error *err)
{
    const struct http_reply *reply = &directory->reply;
    bool whole = request_page(directory, w, err);
    struct slice body = buf_slice(&reply->body);
    struct error later;

    *caught_up = false;
    if (!whole && (err->fault != &FAULT_NETWORK || reply->status != 200))
        return false;
    while (!whole && body.len > 0 && body.data[body.len - 1] != '\n')
        body.len--; /* of a reply that stayed cut, the complete lines are still good */

    struct page page = {
        .w = w,
        .cutoff = { reply->date.seconds - SAFETY_LAG_SECONDS, reply->date.nanos },
        .had_tail = w->tail.started,
        .cursor = w->tail.time,
        .mark = plc_writer_mark(w),
    };
    bool taken = take_lines(&page, body, err);
    if (!taken)
        error_at(err, buf_str(&directory->url));
    if (!taken || !whole) {
        if (page.added > 0)
            plc_writer_commit(w, taken ? err : &later); /* keep the good lines */
        return false;
    }
    if (!plc_writer_commit(w, err))
        return false;
    if (!check_end(directory, &page, err))
        return error_at(err, buf_str(&directory->url));

    /* A short page does not prove the end, since a server may choose a smaller size. */
    *caught_up = page.held_back || (page.added == 0 && !page.stopped);
    return true;
}

void plc_directory_free(struct plc_directory *directory)
{
    http_free(directory->http);
    buf_free(&directory->url);
    http_reply_free(&directory->reply);
}
