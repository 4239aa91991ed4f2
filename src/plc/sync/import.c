/* Fills the mempool from a dump. The dump may begin anywhere within what the archive holds. */
#include <inttypes.h>

#include "../repo/cid_search.h"
#include "archivist/core/stream/text.h"
#include "archivist/core/work/interrupt.h"
#include "archivist/plc/sync/sync.h"
#include "latecomers.h"
#include "recover.h"
#include "repeats.h"
#include "settle.h"

struct importer {
    struct plc_writer w;
    const char *name;

    struct peek_reader source;
    struct decompressor decompressor;
    struct text_reader text;
    struct lines lines;

    struct instant made, now;
    bool had_tail;
    struct instant cursor; /* the tail's time at the start */
    uint64_t cursor_seq;
    struct instant first; /* the time of the dump's first operation */
    uint64_t operations;
    struct plc_latecomers late;
    struct plc_cid_search search;
    struct plc_repeats repeats;
    uint64_t overlapping, lacking; /* lines that the archive is past: held, and not held */
    struct error first_lacking;
};

static bool open_dump(struct importer *im, struct reader *dump, struct error *err)
{
    struct reader *in = &im->source.rest.reader;
    struct slice start;

    if (!peek_reader_open(&im->source, dump, &start, err))
        return false;
    if (codec_detect(start) != CODEC_NONE) {
        if (!decompressor_start(&im->decompressor, codec_detect(start), in, err))
            return false;
        in = &im->decompressor.reader;
    }
    lines_start(&im->lines, &im->text.reader, LINES_ANY, PLC_LINE_MAX);
    return text_reader_open(&im->text, in, err);
}

/* The archive is past this operation. If it lacks it, only an unsettled stretch may take it in. */
static bool take_earlier(struct importer *im, const struct plc_op *op, struct error *err)
{
    bool held;

    if (map_find(&im->late.cids, op->cid))
        return true;
    if (!plc_cid_search_find(&im->search, op, &held, err))
        return false;
    im->overlapping += held;
    if (!held && instant_to_millis(op->time) > plc_settled_offline(&im->w) &&
        plc_latecomer_has_place(&im->w, op))
        return plc_latecomers_add(&im->late, op, err);
    if (!held && im->lacking++ == 0)
        error_set(&im->first_lacking, &FAULT_PLC_LATE,
                  "the first is %.*s of %.*s, on line %" PRIu64, SLICE_ARGS(op->cid),
                  SLICE_ARGS(op->created_at), im->lines.number);
    return true;
}

static bool is_future(struct importer *im, struct instant time)
{
    if (time.seconds > im->now.seconds)
        im->now = instant_now();
    return time.seconds > im->now.seconds + PLC_FUTURE_SECONDS;
}

/* The two exports differ in their order, so neither can continue the other. */
static bool check_mode(struct plc_writer *w, const struct plc_op *op, struct error *err)
{
    bool sequenced = op->seq > 0;

    if (!w->tail.started && !sequenced && w->index.sequenced) {
        w->index.sequenced = false;
        w->index_unsaved = true;
    }
    if (!w->tail.started && sequenced)
        plc_writer_set_sequenced(w);
    if (sequenced == w->index.sequenced)
        return true;
    error_set(err, &FAULT_PLC_MODE, "this is of the %s export, and the archive of the other",
              sequenced ? "sequenced" : "timestamp");
    return error_hint(err, "import the dump into a new directory.");
}

/* For the first operation to be appended. */
static bool check_no_gap(struct importer *im, const struct plc_op *op, struct error *err)
{
    const struct plc_writer *w = &im->w;

    if (!im->had_tail || im->overlapping > 0 || (op->seq > 0 && op->seq == w->tail.seq + 1))
        return true;
    error_set(err, &FAULT_PLC_GAP,
              "the dump does not overlap the archive, so nothing shows that no operation lies "
              "between %s and %.*s",
              instant_format(im->cursor, 3).text, SLICE_ARGS(op->created_at));
    if (!w->options->allow_gap) {
        error_hint(err,
                   "use a dump that starts earlier, sync up to its start, or give --allow-gap.");
        return error_at(err, im->name);
    }
    report_finding(w->reporter, SEVERITY_WARNING, im->name, err);
    return true;
}

static enum plc_place place_of(const struct plc_tail *tail, const struct plc_op *op)
{
    if (op->seq == 0)
        return plc_tail_place(tail, op->time, op->cid);
    if (op->seq > tail->seq)
        return PLC_NEXT;
    return op->seq == tail->seq && slice_hash(op->cid) == plc_tail_cid_hash(tail) ? PLC_DUPLICATE
                                                                                  : PLC_EARLIER;
}

/* Makes room for the operation, if the dump is what overtook it, so that a mended one can bring it.
 */
static bool refuse_overtaken(struct importer *im, const struct plc_op *op, struct error *err)
{
    struct plc_writer *w = &im->w;
    bool has_room = !im->had_tail || (op->seq > 0 ? op->seq > im->cursor_seq
                                                  : instant_compare(op->time, im->cursor) >= 0);

    if (has_room)
        return plc_writer_refuse_overtaken(w, op, w->tail.time, err);
    return plc_op_out_of_order(op->time, op->cid, w->tail.time, err);
}

static bool take_op(struct importer *im, const struct plc_op *op, struct error *err)
{
    struct plc_writer *w = &im->w;
    enum plc_place place = place_of(&w->tail, op);

    if (!check_mode(w, op, err))
        return false;
    if (im->operations++ == 0)
        im->first = op->time;
    if (place == PLC_DUPLICATE) {
        im->overlapping += w->fetched == 0;
        return true;
    }
    if (place != PLC_NEXT && w->fetched == 0)
        return take_earlier(im, op, err);
    if (im->lacking > 0)
        return true; /* the dump tells another history, which must not be spliced onto ours */
    if (place == PLC_NEXT && op->seq > 0) {
        bool held;

        plc_repeats_trim(&im->repeats);
        if (!plc_repeats_check(&im->repeats, w, op, &held, err))
            return false;
        im->overlapping += held && w->fetched == 0;
        if (held)
            return true;
    }
    if (is_future(im, op->time)) {
        error_set(err, &FAULT_PLC_FUTURE, "operation %.*s is dated %.*s, which is in the future",
                  SLICE_ARGS(op->cid), SLICE_ARGS(op->created_at));
        return error_hint(err, "check this machine's clock. If it is right, the dump is wrong.");
    }
    if (w->fetched == 0 && !check_no_gap(im, op, err))
        return false;
    if (place != PLC_NEXT)
        return refuse_overtaken(im, op, err);
    return plc_writer_add(w, op, err);
}

static bool take_lines(struct importer *im, struct error *err)
{
    struct slice line;
    struct plc_op op;

    while (!plc_writer_is_full(&im->w)) {
        if (!lines_next(&im->lines, &line, err))
            return false;
        if (!line.data)
            break;
        line = slice_trim(line);
        if (line.len == 0)
            continue;
        if (im->w.fetched == 0 && text_is_html(line))
            return error_set(err, &FAULT_HTML_PAGE, "this is an HTML page, not a dump");
        if (!plc_op_parse(line, &op, err) || !take_op(im, &op, err))
            return !err->path[0] && error_wrap(err, "line %" PRIu64, im->lines.number);
        plc_latecomers_pass(&im->late, &op);
        if (im->lines.number % PLC_PAGE_OPS == 0)
            report_progress(im->w.reporter, im->lines.number, 0, "lines");
    }
    return true;
}

/* Damage to compressed data can garble lines that still parse, long before the checksum tells.
 * So whenever we stop early, the rest is read, and unless the checksum holds nothing is kept. */
static bool take_checked_lines(struct importer *im, struct error *err)
{
    bool ok = take_lines(im, err);
    struct error rest;

    if (!im->decompressor.in)
        return ok;
    if (ok || (err->fault != &FAULT_CORRUPT && err->fault != &FAULT_INTERRUPTED)) {
        /* A dump that is merely cut short has no checksum to fail. */
        if (reader_copy(&im->decompressor.reader, NULL, &rest) ||
            (rest.fault == &FAULT_TRUNCATED && interrupt_check(&rest)))
            return ok;
        *err = rest;
    }
    if (plc_writer_retract_all(&im->w, err))
        error_hint(err, "nothing from this dump was kept, since its checksum was not confirmed.");
    return false;
}

/* Nothing tells how old the dump's last operations were when it was made, so the next sync reads
 * them again. After a gap it reads the gap too. */
static void note_settled(struct importer *im)
{
    struct plc_writer *w = &im->w;
    int64_t from = im->had_tail ? instant_to_millis(im->cursor) : 0;
    int64_t end = instant_to_millis(w->tail.time);

    if (!plc_settle_note_import(w, MIN(from, instant_to_millis(im->first)), im->made))
        return;
    if (!im->had_tail || im->overlapping > 0)
        w->state.settled = MAX(w->state.settled, end - plc_settle_millis(w));
}

static bool import(struct importer *im, struct reader *dump, struct error *err)
{
    struct plc_writer *w = &im->w;
    struct error later;

    im->had_tail = w->tail.started;
    im->cursor = w->tail.time;
    im->cursor_seq = w->tail.seq;
    im->search.dir = &w->dir;
    im->search.index = &w->index;

    bool ok = open_dump(im, dump, err) && take_checked_lines(im, err);
    if (!ok)
        error_at(err, im->name);
    if (im->lacking > 0) {
        error_wrap(&im->first_lacking,
                   "the archive lacks %" PRIu64 " of the dump's operations, and is past them",
                   im->lacking);
        error_hint(&im->first_lacking,
                   "nothing was added. To have them, import the dump into a new directory.");
        report_error(w->reporter, im->name, &im->first_lacking);
    }
    if (ok && im->operations == 0) {
        error_set(err, &FAULT_TRUNCATED, "the dump has no operations in it");
        return error_at(err, im->name);
    }
    if (ok && im->lacking == 0 && !plc_latecomers_insert(&im->late, w, err))
        return false;
    if (w->fetched > 0 && im->late.waiting.len == 0)
        note_settled(im);
    if (ok)
        return plc_writer_commit(w, err);
    if (w->mempool.is_open || w->fetched > 0)
        plc_writer_commit(w, &later);
    return false;
}

bool plc_import(const struct plc_sync_options *options, struct reader *dump, const char *name,
                struct instant made, struct reporter *reporter, struct plc_sync_result *result,
                struct error *err)
{
    struct importer im = { .name = name, .made = made };

    bool ok = plc_writer_open(&im.w, options, true, reporter, err);
    *result = (struct plc_sync_result){ .opened = ok };
    ok = ok && import(&im, dump, err);
    plc_latecomers_free(&im.late);
    plc_cid_search_free(&im.search);
    plc_repeats_free(&im.repeats);
    lines_free(&im.lines);
    text_reader_close(&im.text);
    decompressor_free(&im.decompressor);
    plc_writer_close(&im.w, result);
    return ok;
}
