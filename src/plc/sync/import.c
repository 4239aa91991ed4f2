/* Fills the mempool from a dump. The dump may begin anywhere within what the archive holds. */
#include <inttypes.h>

#include "../repo/cid_search.h"
#include "archivist/core/stream/text.h"
#include "archivist/core/work/interrupt.h"
#include "archivist/plc/sync/sync.h"
#include "recover.h"

struct importer {
    struct plc_writer w;
    const char *name;

    struct peek_reader source;
    struct decompressor decompressor;
    struct text_reader text;
    struct lines lines;

    struct instant now;
    bool had_tail;
    struct instant cursor; /* the tail's time at the start */
    uint64_t mark;
    struct plc_cid_search search;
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

/* The archive is past this operation, so all that can be done is to see whether it has it. */
static bool take_earlier(struct importer *im, const struct plc_op *op, struct error *err)
{
    bool held;

    if (!plc_cid_search_find(&im->search, op, &held, err))
        return false;
    im->overlapping += held;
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

static bool take_op(struct importer *im, const struct plc_op *op, struct error *err)
{
    struct plc_writer *w = &im->w;
    enum plc_place place = plc_tail_place(&w->tail, op->time, op->cid);

    if (place == PLC_DUPLICATE) {
        im->overlapping += w->fetched == 0;
        return true;
    }
    if (place != PLC_NEXT && w->fetched == 0)
        return take_earlier(im, op, err);
    if (im->lacking > 0)
        return true; /* the dump tells another history, which must not be spliced onto ours */
    if (is_future(im, op->time)) {
        error_set(err, &FAULT_PLC_FUTURE, "operation %.*s is dated %.*s, which is in the future",
                  SLICE_ARGS(op->cid), SLICE_ARGS(op->created_at));
        return error_hint(err, "check this machine's clock. If it is right, the dump is wrong.");
    }
    if (place == PLC_NEXT && w->fetched == 0 && im->had_tail && im->overlapping == 0)
        report_warning(w->reporter, &FAULT_PLC_GAP, im->name,
                       "the dump does not overlap the archive, so nothing shows that no operation "
                       "lies between %s and %.*s",
                       instant_format(im->cursor, 3).text, SLICE_ARGS(op->created_at));

    /* Make room for an operation that others overtook, so that a mended dump can bring it. */
    if (place != PLC_NEXT && (!im->had_tail || instant_compare(op->time, im->cursor) >= 0) &&
        !plc_writer_retract(w, im->mark, op->time, err))
        return false;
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
    if (plc_writer_retract_all(&im->w, im->mark, err))
        error_hint(err, "nothing from this dump was kept, since its checksum was not confirmed.");
    return false;
}

static bool import(struct importer *im, struct reader *dump, struct error *err)
{
    struct plc_writer *w = &im->w;
    struct error later;

    im->had_tail = w->tail.started;
    im->cursor = w->tail.time;
    im->mark = plc_writer_mark(w);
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
    if (ok && w->fetched + im->overlapping + im->lacking == 0) {
        error_set(err, &FAULT_TRUNCATED, "the dump has no operations in it");
        return error_at(err, im->name);
    }
    if (ok)
        return plc_writer_commit(w, err);
    if (w->mempool.is_open || w->fetched > 0)
        plc_writer_commit(w, &later);
    return false;
}

bool plc_import(const struct plc_sync_options *options, struct reader *dump, const char *name,
                struct reporter *reporter, struct plc_sync_result *result, struct error *err)
{
    struct importer im = { .name = name };

    bool ok = plc_writer_open(&im.w, options, true, reporter, err);
    *result = (struct plc_sync_result){ .opened = ok };
    ok = ok && import(&im, dump, err);
    plc_cid_search_free(&im.search);
    lines_free(&im.lines);
    text_reader_close(&im.text);
    decompressor_free(&im.decompressor);
    plc_writer_close(&im.w, result);
    return ok;
}
