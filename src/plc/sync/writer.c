#include "writer.h"

#include <fcntl.h>

#include "../format/chain.h"
#include "../format/origin.h"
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
    if (!dir_lock(&w->dir, err))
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
        result->head = plc_index_head(&w->index);
    }

    buf_free(&w->queue);
    file_close(&w->mempool);
    plc_tail_free(&w->tail);
    plc_index_free(&w->index);
    dir_close(&w->dir);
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
    if (!buf_check(&w->queue, err) || !open_mempool(w, err) ||
        !file_write(&w->mempool, buf_slice(&w->queue), err))
        return drop_queue(w);
    w->mempool_size += w->queue.len;
    w->unsynced = true;
    buf_clear(&w->queue);
    return true;
}

bool plc_writer_add(struct plc_writer *w, const struct plc_op *op, struct error *err)
{
    if (!buf_reserve(&w->queue, op->line.len + 1))
        return error_no_memory(err);
    if (!plc_tail_extend(&w->tail, op->time, op->cid, err))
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
    return true;
}

bool plc_writer_retract(struct plc_writer *w, uint64_t mark, struct instant time, struct error *err)
{
    struct plc_mempool added = { 0 };
    struct plc_op op;

    if (mark == plc_writer_mark(w))
        return true;
    bool ok = flush(w, err) && plc_mempool_open(&added, &w->dir, w->index.entries.len + 1, err);
    if (ok)
        plc_mempool_seek(&added, mark);
    while (ok && (ok = plc_mempool_next(&added, &op, err)) && op.line.data) {
        if (instant_compare(op.time, time) <= 0) {
            mark = added.offset;
        } else {
            w->pending--;
            w->fetched--;
        }
    }
    plc_mempool_close(&added);
    w->mempool_size = mark;
    w->unsynced = true;
    return ok && file_truncate(&w->mempool, mark, err);
}

bool plc_writer_retract_all(struct plc_writer *w, uint64_t mark, struct error *err)
{
    buf_clear(&w->queue);
    w->pending -= w->fetched;
    w->fetched = 0;
    w->mempool_size = mark;
    w->unsynced = w->mempool.is_open;
    return !w->mempool.is_open || file_truncate(&w->mempool, mark, err);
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
