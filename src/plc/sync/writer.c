#include "writer.h"

#include <fcntl.h>
#include <inttypes.h>

#include "../format/chain.h"
#include "../format/origin.h"
#include "../repo/removal.h"
#include "archivist/core/fs/staged.h"

enum {
    QUEUE_FLUSH_SIZE = 1 << 20
};

static bool load_index(struct plc_writer *w, const struct plc_inventory *inventory, bool create,
                       struct error *err)
{
    const char *origin = w->options->origin;
    const char *usual = w->options->usual_origin;

    if (inventory->has_index) {
        if (!plc_index_load(&w->index, &w->dir, PLC_INDEX_NAME, err) ||
            !plc_index_check(&w->index, w->reporter, err))
            return false;
    } else {
        bool is_new = inventory->mempools.len == 0;

        if (inventory->last_bundle > 0 || (is_new && !create))
            return plc_inventory_no_index(inventory, &w->dir, err);
        if (is_new && !origin && !usual)
            origin = PLC_ORIGIN_DEFAULT;
        w->index.path = w->dir.path;
    }

    /* A new origin is saved only with the first commit, so that a mistyped one does not stick. */
    w->index_unsaved = w->index.origin.len == 0;
    if (w->index_unsaved && !origin && usual && *usual)
        origin = usual;
    return plc_origin_set_or_check(&w->index, origin, err);
}

bool plc_writer_lock(struct plc_writer *w, bool create, struct plc_inventory *inventory,
                     struct error *err)
{
    const struct plc_sync_options *options = w->options;

    if (options->origin && !plc_origin_check_form(options->origin, err))
        return false;
    if (!(create ? dir_create : dir_open_archive)(&w->dir, options->dir, err))
        return false;
    if (!dir_lock(&w->dir, err) || !plc_removal_finish(&w->dir, w->reporter, err))
        return false;
    return plc_inventory_take(inventory, &w->dir, err) && load_index(w, inventory, create, err);
}

void plc_writer_close(struct plc_writer *w, struct plc_sync_result *result)
{
    if (result->opened) {
        result->fetched = w->fetched;
        result->sealed = w->sealed;
        result->bundles = w->index.entries.len;
        result->pending = w->pending;
        result->unsettled = w->unsettled;
        result->head = plc_index_head(&w->index);
    }

    buf_free(&w->queue);
    file_close(&w->mempool);
    plc_tail_free(&w->tail);
    plc_state_free(&w->state);
    plc_index_free(&w->index);
    dir_close(&w->dir);
}

void plc_writer_set_sequenced(struct plc_writer *w)
{
    if (w->index.sequenced)
        return;
    w->index.sequenced = true;
    w->index_unsaved = true;
    report_warning(
        w->reporter, &FAULT_PLC_SEQUENCED, w->dir.path.text,
        "this archive copies a sequenced export, so its hashes cannot match those of one "
        "built by timestamp");
}

bool plc_writer_note_commit(struct plc_writer *w, struct error *err)
{
    struct plc_commit *commit = &w->state.commit;

    commit->mempool = w->index.entries.len + 1;
    commit->size = w->mempool_size;
    commit->crc = w->mempool_crc;
    w->state.appending = false;
    w->state_unsaved = true;
    return plc_sequence_extend(&commit->sequence, plc_ordinal(commit->mempool, w->pending), err);
}

static bool begin_appending(struct plc_writer *w, struct error *err)
{
    if (w->state.appending)
        return true;
    w->state.appending = true;
    return plc_state_save(&w->state, &w->dir, err);
}

static bool open_mempool(struct plc_writer *w, struct error *err)
{
    struct plc_name name = plc_mempool_name(w->index.entries.len + 1);

    if (w->mempool.is_open)
        return true;
    return file_open(&w->mempool, &w->dir, name.text, O_WRONLY | O_APPEND | O_CREAT, err) &&
           dir_sync(&w->dir, err);
}

/* Forgets a queue that could not be written. The Go tool refuses a mempool with a torn line, so
 * tries to leave none; if that fails too, the next run repairs it. */
static bool drop_queue(struct plc_writer *w)
{
    struct slice rest = buf_slice(&w->queue);
    struct slice line;
    struct error ignored;

    while (slice_cut(&rest, '\n', &line)) {
        w->pending--;
        w->fetched--;
    }
    buf_clear(&w->queue);
    if (w->mempool.is_open)
        file_truncate(&w->mempool, w->mempool_size, &ignored);
    return false;
}

static bool flush(struct plc_writer *w, struct error *err)
{
    if (w->index_unsaved && !plc_index_save(&w->index, &w->dir, err))
        return drop_queue(w);
    w->index_unsaved = false;
    if (w->queue.len == 0)
        return true;
    if (!buf_check(&w->queue, err) || !begin_appending(w, err) || !open_mempool(w, err) ||
        !file_write(&w->mempool, buf_slice(&w->queue), err))
        return drop_queue(w);
    w->mempool_size += w->queue.len;
    w->mempool_crc = crc32_extend(w->mempool_crc, buf_slice(&w->queue));
    w->unsynced = true;
    buf_clear(&w->queue);
    return true;
}

bool plc_writer_add(struct plc_writer *w, const struct plc_op *op, struct error *err)
{
    if (!buf_reserve(&w->queue, op->line.len + 1))
        return error_no_memory(err);
    if (!plc_tail_add(&w->tail, op, err))
        return false;
    buf_add(&w->queue, op->line);
    buf_add_char(&w->queue, '\n');
    w->pending++;
    w->fetched++;
    return w->queue.len < QUEUE_FLUSH_SIZE || flush(w, err);
}

bool plc_writer_commit(struct plc_writer *w, struct error *err)
{
    if (!flush(w, err))
        return false;
    if (w->unsynced && !file_sync(&w->mempool, err))
        return false;
    w->unsynced = false;
    if (w->state.appending && !plc_writer_note_commit(w, err))
        return false;
    if (w->state_unsaved && !plc_state_save(&w->state, &w->dir, err))
        return false;
    w->state_unsaved = false;
    return true;
}

bool plc_writer_read_mempool(const struct plc_writer *w, struct plc_mempool *mempool,
                             struct error *err)
{
    if (w->mempool_size == 0)
        return true;
    if (!plc_mempool_open(mempool, &w->dir, w->index.entries.len + 1, err))
        return false;
    plc_mempool_shorten(mempool, w->mempool_size);
    return plc_mempool_check(mempool, w->mempool_size, w->mempool_crc, err);
}

static uint64_t uncommitted(const struct plc_writer *w)
{
    return plc_ordinal(w->index.entries.len + 1, w->pending) - w->state.commit.sequence.count;
}

/* Keeps only the first `count` uncommitted operations, which take `size` bytes. */
static bool keep_uncommitted(struct plc_writer *w, uint64_t count, uint64_t size, uint32_t crc,
                             struct error *err)
{
    uint64_t dropped = uncommitted(w) - count;

    buf_clear(&w->queue);
    w->pending -= dropped;
    w->fetched -= dropped;
    w->mempool_size = w->state.commit.size + size;
    w->mempool_crc = crc;
    w->unsynced = w->mempool.is_open;
    return !w->mempool.is_open || file_truncate(&w->mempool, w->mempool_size, err);
}

bool plc_writer_retract_all(struct plc_writer *w, struct error *err)
{
    return keep_uncommitted(w, 0, 0, w->state.commit.crc, err);
}

static bool has_overtaken(const struct plc_op *op, const struct plc_op *other)
{
    return other->seq > 0 ? op->seq > other->seq : instant_compare(op->time, other->time) > 0;
}

static bool retract_after(struct plc_writer *w, const struct plc_op *overtaken, struct error *err)
{
    const struct plc_commit *commit = &w->state.commit;
    struct plc_mempool added = { 0 };
    struct plc_op op;
    struct error ignored;
    uint64_t count = 0;
    uint64_t size = 0;
    uint32_t crc = commit->crc;
    bool ok = flush(w, err) && plc_mempool_open(&added, &w->dir, commit->mempool, err);

    if (ok)
        plc_mempool_seek(&added, commit->size);
    while (ok) {
        ok = plc_mempool_next(&added, &op, err);
        if (!ok || !op.line.data || has_overtaken(&op, overtaken))
            break;
        count++;
        size = added.offset - commit->size;
    }
    ok = ok && plc_mempool_crc(&added, commit->size, size, &crc, err);
    plc_mempool_close(&added);
    if (ok)
        return keep_uncommitted(w, count, size, crc, err);
    plc_writer_retract_all(w, &ignored); /* the first error stands */
    return false;
}

bool plc_writer_refuse_overtaken(struct plc_writer *w, const struct plc_op *op,
                                 struct instant previous, struct error *err)
{
    if (uncommitted(w) > 0 && !retract_after(w, op, err))
        return false;
    if (op->seq == 0)
        return plc_op_out_of_order(op->time, op->cid, previous, err);
    return error_set(err, &FAULT_PLC_ORDER, "out of order: seq %" PRIu64 " follows %" PRIu64,
                     op->seq, w->tail.seq);
}

bool plc_writer_roll_mempool(struct plc_writer *w, const struct plc_mempool *old, struct error *err)
{
    struct range_reader rest = range_reader(&old->file, old->offset, old->size - old->offset);

    file_close(&w->mempool);
    w->mempool_size = rest.left;
    if (rest.left > 0 && !staged_write(&w->dir, plc_mempool_name(w->index.entries.len + 1).text,
                                       &rest.reader, STAGED_REPLACE, err))
        return false;
    return dir_remove(&w->dir, plc_mempool_name(old->number).text, err);
}
