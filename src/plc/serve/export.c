#include "export.h"

#include <stdio.h>
#include <stdlib.h>

#include "time_spans.h"

/* One page in the making. */
struct page {
    struct workspace *workspace;
    const struct plc_view *view;
    const struct plc_index *index;
    struct plc_content *content;
    struct instant after;
    size_t count;
    struct buf *out;
};

static bool load_bundle(struct workspace *workspace, size_t i, struct error *err)
{
    const struct plc_repo *repo = &workspace->snapshot->view.repo;

    return plc_content_load(&workspace->finder.content, &repo->dir, &repo->index.entries.items[i],
                            err);
}

/* The line is good until the workspace is next used. */
static bool read_line(struct workspace *workspace, uint64_t ordinal, struct slice *line,
                      struct error *err)
{
    const struct plc_view *view = &workspace->snapshot->view;
    struct plc_finder *finder = &workspace->finder;
    uint64_t sealed = plc_ordinal(view->repo.index.entries.len + 1, 0);

    if (ordinal < sealed) {
        if (!load_bundle(workspace, ordinal / PLC_BUNDLE_OPS, err))
            return false;
        *line = plc_content_line(&finder->content, ordinal % PLC_BUNDLE_OPS);
        return true;
    }
    if (ordinal - sealed >= view->pending.len)
        return error_set(err, &FAULT_CHANGED, "the mempool changed while it was being read");
    buf_clear(&finder->frame);
    if (!plc_view_pending(view, ordinal - sealed, &finder->frame, err))
        return false;
    *line = buf_slice(&finder->frame);
    return true;
}

static bool read_op(struct workspace *workspace, uint64_t ordinal, struct plc_op *op,
                    struct error *err)
{
    struct slice line;

    return read_line(workspace, ordinal, &line, err) && plc_op_parse(line, op, err);
}

static void separate(struct buf *out)
{
    if (out->len > 0)
        buf_add_char(out, '\n');
}

/* Spells a line of the sequenced export or, if `seq` is 0, of the export by time. */
static void write_op(const struct plc_op *op, uint64_t seq, struct buf *out)
{
    struct json_writer w = { .out = out };

    json_open(&w, NULL, '{');
    json_put_text(&w, "did", op->did);
    json_put_text(&w, "cid", op->cid);
    if (seq > 0)
        json_put_u64(&w, "seq", seq);
    json_put_text(&w, "createdAt", op->created_at);
    json_put_raw(&w, "operation", op->operation.text);
    if (seq > 0)
        json_put_str(&w, "type", "sequenced_op");
    else
        json_put_bool(&w, "nullified", false); /* as every line has it when it is new */
    json_close(&w, '}');
}

bool plc_read_seq_page(struct workspace *workspace, struct seq_page *page, struct error *err)
{
    const struct plc_sequence *sequence = &workspace->snapshot->view.repo.sequence;

    for (uint64_t i = 0; i < page->count && page->lines->len < page->bytes; i++) {
        uint64_t seq;
        uint64_t ordinal;
        struct plc_op op;

        if (!plc_sequence_next(sequence, page->cursor, &seq, &ordinal))
            break;
        if (!read_op(workspace, ordinal, &op, err))
            return false;
        separate(page->lines);
        write_op(&op, seq, page->lines);
        page->cursor = seq;
    }
    return buf_check(page->lines, err);
}

/* The time of one of a run of things that ascend. */
typedef struct instant time_getter(const struct page *page, size_t i);

static size_t first_after(const struct page *page, time_getter *time_at, size_t count)
{
    size_t low = 0;

    while (low < count) {
        size_t middle = low + (count - low) / 2;

        if (instant_compare(time_at(page, middle), page->after) > 0)
            count = middle;
        else
            low = middle + 1;
    }
    return low;
}

static struct instant bundle_end(const struct page *page, size_t i)
{
    return page->index->entries.items[i].facts.end.at;
}

static struct instant line_time(const struct page *page, size_t i)
{
    struct plc_op op;
    struct error ignored;

    return plc_op_parse(plc_content_line(page->content, i), &op, &ignored) ? op.time
                                                                           : (struct instant){ 0 };
}

static struct instant pending_time(const struct page *page, size_t i)
{
    return page->view->pending.items[i].time;
}

/* Finds the ordinal of the first operation that is later than `after`. The index's times give only
 * a guess, since no hash covers them: it takes an operation that is not later to prove it. */
static bool find_start(const struct page *page, uint64_t *ordinal, struct error *err)
{
    size_t bundles = page->index->entries.len;
    size_t position = first_after(page, pending_time, page->view->pending.len);
    size_t i = bundles;

    if (position == 0 && bundles > 0) {
        i = first_after(page, bundle_end, bundles - 1) + 1;
        while (position == 0 && i > 0) {
            if (!load_bundle(page->workspace, --i, err))
                return false;
            position = first_after(page, line_time, PLC_BUNDLE_OPS);
        }
    }
    while (position == PLC_BUNDLE_OPS && i + 1 < bundles) {
        if (!load_bundle(page->workspace, ++i, err))
            return false;
        position = first_after(page, line_time, PLC_BUNDLE_OPS);
    }
    *ordinal = plc_ordinal(i + 1, position);
    return true;
}

/* For an archive in the order of time, whose lines go out as they came in. */
static bool copy_by_time(const struct page *page, struct error *err)
{
    uint64_t end = plc_ordinal(page->index->entries.len + 1, page->view->pending.len);
    uint64_t start;

    if (!find_start(page, &start, err))
        return false;

    bool passes_bundles = start + page->count > plc_ordinal(page->index->entries.len + 1, 0);
    if (passes_bundles && !plc_repo_check_end(&page->view->repo, err))
        return false;
    for (uint64_t ordinal = start; ordinal < MIN(end, start + page->count); ordinal++) {
        struct slice line;

        if (!read_line(page->workspace, ordinal, &line, err))
            return false;
        separate(page->out);
        buf_add(page->out, line);
    }
    return true;
}

struct candidate {
    struct instant time;
    size_t offset, len; /* of its line */
};

/* The earliest operations after the cursor, of those seen so far. */
struct selection {
    ARRAY(struct candidate) candidates;
    struct buf lines;
    struct instant cutoff; /* nothing from then on can make the page */
};

static int compare_candidates(const void *a, const void *b)
{
    const struct candidate *x = a;
    const struct candidate *y = b;
    int order = instant_compare(x->time, y->time);

    return order != 0 ? order : ORDER(x->offset, y->offset);
}

static bool may_belong(const struct page *page, const struct selection *s, struct time_span span)
{
    return instant_compare(span.latest, page->after) > 0 &&
           instant_compare(span.earliest, s->cutoff) < 0;
}

static void keep_earliest(const struct page *page, struct selection *s)
{
    array_sort(&s->candidates, compare_candidates);
    if (s->candidates.len == 0 || s->candidates.len < page->count)
        return;
    s->candidates.len = page->count;
    s->cutoff = s->candidates.items[page->count - 1].time;
}

static bool consider(const struct page *page, struct selection *s, uint64_t ordinal,
                     struct error *err)
{
    struct plc_op op;

    if (!read_op(page->workspace, ordinal, &op, err))
        return false;
    if (!may_belong(page, s, (struct time_span){ op.time, op.time }))
        return true;

    struct candidate *candidate = array_push(&s->candidates, err);
    size_t offset = s->lines.len;
    if (!candidate)
        return false;
    write_op(&op, 0, &s->lines);
    *candidate = (struct candidate){ op.time, offset, s->lines.len - offset };
    if (s->candidates.len == 2 * page->count)
        keep_earliest(page, s);
    return buf_check(&s->lines, err);
}

static bool select_earliest(const struct page *page, const struct time_span *spans,
                            struct selection *s, struct error *err)
{
    size_t bundles = page->index->entries.len;

    for (size_t i = 0; i < bundles; i++) {
        if (!may_belong(page, s, spans[i]))
            continue;
        for (size_t position = 0; position < PLC_BUNDLE_OPS; position++) {
            if (!consider(page, s, plc_ordinal(i + 1, position), err))
                return false;
        }
    }
    for (size_t i = 0; i < page->view->pending.len; i++) {
        struct time_span span = { pending_time(page, i), pending_time(page, i) };

        if (may_belong(page, s, span) && !consider(page, s, plc_ordinal(bundles + 1, i), err))
            return false;
    }
    keep_earliest(page, s);
    return true;
}

/* For a sequenced archive. A client goes on from the last time that it was given, so a page in any
 * order but that of time would make it pass over operations. */
static bool sort_by_time(const struct page *page, struct error *err)
{
    struct selection s = { .cutoff = { INT64_MAX, 0 } };

    if (!plc_repo_check_end(&page->view->repo, err))
        return false;

    struct time_span *spans =
        time_spans_get(page->workspace->time_spans, &page->view->repo, page->content, err);
    bool ok = spans && select_earliest(page, spans, &s, err);

    for (size_t i = 0; ok && i < s.candidates.len; i++) {
        const struct candidate *candidate = &s.candidates.items[i];

        separate(page->out);
        buf_add(page->out, slice_of(s.lines.data + candidate->offset, candidate->len));
    }
    free(spans);
    free(s.candidates.items);
    buf_free(&s.lines);
    return ok;
}

/* Reads the digits that a text starts with, as the directory does. Too many make the largest. */
static size_t read_digits(const char *text, uint64_t *number)
{
    size_t len = strspn(text, "0123456789");

    if (!slice_to_u64(slice_of(text, len), number))
        *number = len > 0 ? UINT64_MAX : 0;
    return len;
}

/* Like the directory, takes a time that is cut short after its month, day, minute or second. */
static bool read_time(const char *text, struct instant *time)
{
    static const char EPOCH[] = "1970-01-01T00:00:00";
    struct slice given = slice_str(text);
    char whole[2 * sizeof(struct instant_text)];

    if (instant_parse(given, time))
        return true;
    if (slice_ends(given, SLICE("Z")))
        given.len--;

    const char *rest = given.len < strlen(EPOCH) ? EPOCH + given.len : "";
    if (given.len >= sizeof(struct instant_text) || ascii_is_digit(*rest))
        return false;
    snprintf(whole, sizeof whole, "%.*s%sZ", SLICE_ARGS(given), rest);
    return instant_parse(slice_str(whole), time);
}

bool plc_export_page(struct workspace *workspace, const struct query *query, struct buf *out,
                     struct error *err)
{
    const struct plc_view *view = &workspace->snapshot->view;
    uint64_t count = PLC_PAGE_OPS;
    uint64_t seq;

    if (*query->count)
        read_digits(query->count, &count);
    if (count == 0)
        return error_set(err, &FAULT_USAGE, "Invalid count parameter");
    count = MIN(count, PLC_PAGE_OPS);
    if (*query->after && read_digits(query->after, &seq) == strlen(query->after))
        return plc_read_seq_page(workspace, &(struct seq_page){ seq, count, SIZE_MAX, out }, err);

    struct page page = { .workspace = workspace,
                         .view = view,
                         .index = &view->repo.index,
                         .content = &workspace->finder.content,
                         .after = { INT64_MIN, 0 },
                         .count = (size_t)count,
                         .out = out };
    if (*query->after && !read_time(query->after, &page.after))
        return error_set(err, &FAULT_USAGE, "Invalid after parameter");
    return view->repo.sequenced ? sort_by_time(&page, err) : copy_by_time(&page, err);
}
