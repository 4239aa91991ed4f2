#include "view.h"

#include <stdlib.h>

#include "../repo/passed_over.h"

enum {
    FRAME_MAX = 16 << 20,
    METADATA_USUAL = 2048,
};

static bool note_pending(void *context, const struct plc_op *op, struct error *err)
{
    struct plc_view *view = context;
    const struct plc_mempool *mempool = &view->repo.mempool;
    uint64_t ordinal = plc_ordinal(view->repo.index.entries.len + 1, view->pending.len);
    struct plc_pending *pending = array_push(&view->pending, err);

    if (pending)
        *pending = (struct plc_pending){ { slice_hash(op->did), posting_place(ordinal, op->line) },
                                         mempool->offset - op->line.len - !mempool->unfinished,
                                         op->line.len,
                                         op->time };
    return pending != NULL;
}

static bool sort_pending(struct plc_view *view, struct error *err)
{
    for (size_t i = 0; i < view->pending.len; i++) {
        struct posting *posting = array_push(&view->pending_by_did, err);

        if (!posting)
            return false;
        *posting = view->pending.items[i].posting;
    }
    array_sort(&view->pending_by_did, posting_compare);
    return true;
}

bool plc_view_index(struct plc_view *view, unsigned flags, unsigned jobs, struct reporter *reporter,
                    struct error *err)
{
    struct plc_repo *repo = &view->repo;
    struct plc_tail tail = { 0 };
    uint64_t count;
    bool ok = plc_mempool_walk(&repo->mempool, &tail, note_pending, view, &count, err) &&
              sort_pending(view, err) &&
              plc_passed_over_load(&repo->dir, &view->passed_over, err) &&
              plc_dids_open(&view->dids, &repo->dir, &repo->index, flags, jobs, reporter, err);

    view->flags = flags;
    view->jobs = jobs;
    view->reporter = reporter;
    plc_tail_free(&tail);
    return ok;
}

bool plc_view_open(struct plc_view *view, const char *path, unsigned flags, unsigned jobs,
                   struct reporter *reporter, struct error *err)
{
    return plc_repo_open_checked(&view->repo, path, reporter, err) &&
           plc_view_index(view, flags, jobs, reporter, err);
}

void plc_view_close(struct plc_view *view)
{
    free(view->pending.items);
    free(view->pending_by_did.items);
    buf_free(&view->passed_over);
    plc_dids_close(&view->dids);
    plc_repo_close(&view->repo);
}

void plc_finder_free(struct plc_finder *finder)
{
    plc_history_free(&finder->history);
    plc_checker_free(&finder->checker);
    free(finder->places.items);
    decompressor_free(&finder->decompressor);
    buf_free(&finder->metadata);
    buf_free(&finder->frame);
    plc_content_free(&finder->content);
}

static bool is_line(uint64_t place, struct slice line)
{
    return posting_place(posting_ordinal(place), line) == place;
}

bool plc_view_pending(const struct plc_view *view, size_t i, struct buf *out, struct error *err)
{
    const struct plc_pending *pending = &view->pending.items[i];
    const struct file *file = &view->repo.mempool.file;
    size_t start = out->len;

    if (file_append_range(file, pending->offset, pending->len, out, err) &&
        is_line(pending->posting.place, slice_from(buf_slice(out), start)))
        return true;
    error_set(err, &FAULT_CHANGED, "the mempool changed while it was being read");
    return error_at(err, file->path.text);
}

static bool unpack_frame(struct plc_finder *f, const struct file *file, size_t frame,
                         struct error *err)
{
    uint64_t start;
    uint64_t end;

    buf_clear(&f->metadata);
    if (!file_append_range(file, 0, METADATA_USUAL, &f->metadata, err))
        return false;

    size_t length = plc_metadata_length(buf_slice(&f->metadata));
    size_t size = PLC_METADATA_HEADER + length;
    if (length == 0 || length > PLC_METADATA_MAX ||
        (size > METADATA_USUAL &&
         !file_append_range(file, METADATA_USUAL, size - METADATA_USUAL, &f->metadata, err)) ||
        !plc_metadata_frame(slice_of(f->metadata.data + PLC_METADATA_HEADER, length), frame, &start,
                            &end) ||
        end > PLC_CONTENT_MAX)
        return false;

    struct range_reader in = range_reader(file, size + start, end - start);
    return decompressor_start(&f->decompressor, CODEC_ZSTD, &in.reader, err) &&
           reader_slurp(&f->decompressor.reader, FRAME_MAX, &f->frame, err);
}

/* Leaves the frame empty if it cannot be had by itself. */
static void load_frame(const struct plc_view *view, struct plc_finder *f, uint64_t ordinal)
{
    struct file file;
    struct stat info;
    struct error ignored;

    buf_clear(&f->frame);
    if (file_open_regular(&file, &view->repo.dir, plc_bundle_name(plc_bundle_of(ordinal)).text,
                          &info, &ignored) &&
        !unpack_frame(f, &file, ordinal % PLC_BUNDLE_OPS / PLC_FRAME_OPS, &ignored))
        buf_clear(&f->frame);
    file_close(&file);
}

/* Where the frame does not have the line, the whole bundle is read: it may not be in frames, and if
 * it is damaged, that says how. */
static bool fetch_line(const struct plc_view *view, struct plc_finder *f, uint64_t place,
                       struct slice *line, struct error *err)
{
    uint64_t ordinal = posting_ordinal(place);
    struct slice rest = buf_slice(&f->frame);

    for (uint64_t i = 0; i <= ordinal % PLC_FRAME_OPS; i++)
        slice_cut(&rest, '\n', line);
    if (line->len > 0 && is_line(place, *line))
        return true;
    if (!plc_content_load(&f->content, &view->repo.dir,
                          &view->repo.index.entries.items[plc_bundle_of(ordinal) - 1], err))
        return false;
    *line = plc_content_line(&f->content, ordinal % PLC_BUNDLE_OPS);
    return is_line(place, *line) ||
           error_set(err, &FAULT_PLC_DID_INDEX, "the DID index does not agree with the bundles");
}

/* The place in pending_by_did of the first posting whose key is not below this one. */
static size_t seek_pending(const struct plc_view *view, uint64_t key)
{
    size_t low = 0;
    size_t high = view->pending_by_did.len;

    while (low < high) {
        size_t middle = low + (high - low) / 2;

        if (view->pending_by_did.items[middle].key < key)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static bool find_pending(const struct plc_view *view, struct plc_finder *finder, struct slice did,
                         struct error *err)
{
    const struct posting *postings = view->pending_by_did.items;
    uint64_t sealed = plc_ordinal(view->repo.index.entries.len + 1, 0);
    uint64_t key = slice_hash(did);

    for (size_t i = seek_pending(view, key); i < view->pending.len && postings[i].key == key; i++) {
        uint64_t ordinal = posting_ordinal(postings[i].place);

        buf_clear(&finder->frame);
        if (!plc_view_pending(view, (size_t)(ordinal - sealed), &finder->frame, err) ||
            !plc_history_add(&finder->history, did, buf_slice(&finder->frame), ordinal, err))
            return false;
    }
    return true;
}

/* Nothing that comes before a DID's first operation counts, so an unread bundle may lie there. */
static bool check_complete(const struct plc_view *view, const struct plc_history *history,
                           struct error *err)
{
    uint64_t first = history->has_first ? history->steps.items[0].ordinal : 0;

    return plc_dids_check_from(&view->dids, &view->repo.dir, first, err) ||
           error_wrap(err, "this bundle may hold operations of the DID");
}

bool plc_view_find(const struct plc_view *view, struct plc_finder *finder, struct slice did,
                   struct error *err)
{
    uint64_t key = slice_hash(did);
    uint64_t loaded = UINT64_MAX; /* frame */
    bool ok = true;

    plc_history_clear(&finder->history);
    finder->places.len = 0;
    for (size_t i = 0; ok && i < view->dids.segments.len; i++)
        ok = segment_find(&view->dids.segments.items[i], key, &finder->places, err);
    for (size_t i = 0; ok && i < finder->places.len; i++) {
        uint64_t ordinal = posting_ordinal(finder->places.items[i]);
        struct slice line;

        if (loaded != ordinal / PLC_FRAME_OPS)
            load_frame(view, finder, ordinal);
        loaded = ordinal / PLC_FRAME_OPS;
        ok = fetch_line(view, finder, finder->places.items[i], &line, err) &&
             plc_history_add(&finder->history, did, line, ordinal, err);
    }
    return ok && find_pending(view, finder, did, err) &&
           check_complete(view, &finder->history, err);
}

static bool has_operation(const struct plc_history *history, struct slice cid)
{
    for (size_t i = 0; i < history->steps.len; i++) {
        struct plc_op op;

        plc_history_op(history, i, &op);
        if (slice_equal(op.cid, cid))
            return true;
    }
    return false;
}

static bool check_none_passed_over(const struct plc_view *view, const struct plc_history *history,
                                   struct slice did, struct error *err)
{
    struct slice rest = buf_slice(&view->passed_over);

    if (rest.len == 0 || !memmem(rest.data, rest.len, did.data, did.len))
        return true;
    for (struct plc_op op; plc_passed_over_next(&rest, &op);) {
        if (slice_equal(op.did, did) && !has_operation(history, op.cid))
            return plc_passed_over_explain(&view->repo.dir, &op, &FAULT_PLC_HISTORY_GAP, err);
    }
    return true;
}

/* The verdicts are opened each time, so that a long-lived view gains from a later audit. */
bool plc_view_check(const struct plc_view *view, struct plc_finder *finder, struct slice did,
                    struct reporter *reporter, struct error *err)
{
    struct plc_verdicts verdicts;

    if (!plc_repo_check_end(&view->repo, err) ||
        !check_none_passed_over(view, &finder->history, did, err))
        return false;
    if (finder->history.steps.len == 0)
        return true;
    plc_verdicts_open(&verdicts, &view->repo.dir);

    bool ok = plc_history_check(&finder->history, &finder->checker, &verdicts, reporter, err);
    plc_verdicts_close(&verdicts);

    /* What passed for the first operation may have been rejected. */
    return ok && check_complete(view, &finder->history, err);
}

bool plc_view_look_up(struct plc_view *view, struct plc_finder *finder, struct slice did,
                      struct error *err)
{
    if (plc_view_find(view, finder, did, err))
        return true;
    if (err->fault != &FAULT_PLC_DID_INDEX)
        return false;
    return plc_dids_open(&view->dids, &view->repo.dir, &view->repo.index,
                         view->flags | DIDS_THOROUGH, view->jobs, view->reporter, err) &&
           plc_view_find(view, finder, did, err);
}
