/* Holds an archive against a directory's sequenced export, behind whose cursor nothing appears. */
#include <inttypes.h>
#include <stdlib.h>

#include "../format/origin.h"
#include "../repo/cid_lookup.h"
#include "../sync/request.h"
#include "archivist/core/stream/text.h"
#include "archivist/core/work/interrupt.h"
#include "archivist/plc/mirror/mirror.h"

enum {
    UNDECIDED_MAX = PLC_BUNDLE_OPS
};

struct walk {
    const struct plc_completeness_options *options;
    struct reporter *reporter;
    struct plc_completeness_result *result;
    struct plc_repo repo;
    struct plc_cid_lookup lookup;
    struct plc_request request;

    uint64_t read;     /* operations so far */
    uint64_t far_past; /* how many of the last ones in a row were well past the archive's end */

    /* A sequenced archive may end just before an operation that is older than its last. Such lines
     * count as `behind` and wait here, until the archive proves to hold a later one. */
    struct buf undecided;
    uint64_t undecided_count;
};

static void report_missing(struct walk *w, const struct plc_op *op)
{
    struct error what;

    error_set(&what, &FAULT_MISSING,
              "the archive lacks seq %" PRIu64 ": operation %.*s of %.*s, %.*s", op->seq,
              SLICE_ARGS(op->cid), SLICE_ARGS(op->did), SLICE_ARGS(op->created_at));
    report_error(w->reporter, w->repo.dir.path.text, &what);
    w->result->missing++;
}

static void report_undecided(struct walk *w)
{
    struct slice rest = buf_slice(&w->undecided);

    for (struct slice line; slice_cut(&rest, '\n', &line);) {
        struct plc_op op;
        struct error ignored; /* it has been parsed before */

        plc_op_parse(line, &op, &ignored);
        report_missing(w, &op);
    }
    w->result->behind -= w->undecided_count;
    w->undecided_count = 0;
    buf_clear(&w->undecided);
}

static bool take_absent(struct walk *w, const struct plc_op *op, struct error *err)
{
    struct instant end = w->lookup.end;

    if (instant_compare(op->time, end) >= 0) {
        w->result->behind++;
        return true;
    }
    if (!w->repo.sequenced || op->time.seconds + PLC_LATENESS < end.seconds) {
        report_missing(w, op);
        return true;
    }
    if (w->undecided_count == UNDECIDED_MAX)
        report_undecided(w);
    w->result->behind++;
    w->undecided_count++;
    buf_add(&w->undecided, op->line);
    buf_add_char(&w->undecided, '\n');
    return buf_check(&w->undecided, err);
}

static bool take_op(struct walk *w, const struct plc_op *op, struct error *err)
{
    struct plc_completeness_result *result = w->result;
    bool is_far_past = op->time.seconds > w->lookup.end.seconds + PLC_LATENESS;
    bool held;

    if (!plc_cid_lookup_find(&w->lookup, op, &held, err))
        return false;
    w->read++;
    w->far_past = is_far_past && !held ? w->far_past + 1 : 0;
    result->last_seq = op->seq;
    if (!held)
        return take_absent(w, op, err);
    report_undecided(w);
    result->held++;
    if (result->held == w->read)
        result->seq = op->seq;
    return true;
}

/* The archive is not at fault, whatever the line's error. */
static bool bad_reply(const struct walk *w, uint64_t line, struct error *err)
{
    err->fault = &FAULT_PLC_REPLY;
    error_prefix(err, "line %" PRIu64 " of the reply", line);
    return error_at(err, buf_str(&w->request.url));
}

static bool parse_line(struct slice line, uint64_t previous, struct plc_op *op, struct error *err)
{
    if (text_is_html(line))
        return error_set(err, &FAULT_PLC_REPLY, "it is an HTML page, not an export");
    if (!plc_op_parse(line, op, err))
        return false;
    if (op->seq == 0)
        return error_set(err, &FAULT_PLC_REPLY, "it has no seq: the export is not sequenced");
    if (op->seq <= previous)
        return error_set(err, &FAULT_PLC_REPLY, "seq %" PRIu64 " follows %" PRIu64, op->seq,
                         previous);
    return true;
}

static bool take_page(struct walk *w, uint64_t previous, struct error *err)
{
    struct slice rest = buf_slice(&w->request.reply.body);

    for (uint64_t number = 1; rest.len > 0; number++) {
        struct slice line;
        struct plc_op op;

        slice_cut(&rest, '\n', &line);
        line = slice_trim(line);
        if (line.len == 0)
            continue;
        if (!parse_line(line, previous, &op, err))
            return bad_reply(w, number, err);
        previous = op.seq;
        if (op.seq > w->result->last_seq && !take_op(w, &op, err))
            return false;
    }
    return true;
}

/* The page should at least repeat the operation at the cursor. */
static bool request_page(struct walk *w, uint64_t after, struct error *err)
{
    const struct http_reply *reply = &w->request.reply;
    bool ok = plc_request_page(&w->request, plc_origin_trim(w->options->directory),
                               plc_spell_seq(after).text, true, err);

    if (!ok && reply->status == 200 && reply->body.len == 0)
        error_hint(err, "the reply is empty; check that the seq is one of this directory's.");
    return ok;
}

static bool walk_export(struct walk *w, struct error *err)
{
    uint64_t cursor;

    /* A short page does not prove the end, since a server may choose a smaller size. */
    do {
        cursor = w->result->last_seq;

        uint64_t after = cursor > 0 ? cursor - 1 : 0;
        if (!interrupt_check(err) || !request_page(w, after, err) || !take_page(w, after, err))
            return false;
        report_progress(w->reporter, w->read, 0, "operations");
    } while (w->result->last_seq > cursor && w->far_past < PLC_PAGE_OPS);
    return true;
}

static bool start(struct walk *w, struct error *err)
{
    if (!plc_origin_check_form(w->options->directory, err) ||
        !plc_repo_open_checked(&w->repo, w->options->dir, w->reporter, err) ||
        !plc_cid_lookup_open(&w->lookup, &w->repo, err))
        return false;
    w->request.http = http_new(&w->options->http, w->reporter, err);
    return w->request.http != NULL;
}

bool plc_check_completeness(const struct plc_completeness_options *options,
                            struct reporter *reporter, struct plc_completeness_result *result,
                            struct error *err)
{
    struct walk w = { .options = options, .reporter = reporter, .result = result };

    *result = (struct plc_completeness_result){ .seq = options->after, .last_seq = options->after };
    result->started = start(&w, err);

    bool ok = result->started && walk_export(&w, err);
    buf_free(&w.undecided);
    plc_request_free(&w.request);
    plc_cid_lookup_free(&w.lookup);
    plc_repo_close(&w.repo);
    return ok;
}
