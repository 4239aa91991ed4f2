#include "stream_hash.h"

#include <stdlib.h>

#include "archivist/core/work/pool.h"

enum {
    BLOCK_SIZE = 1 << 20,
    BLOCK_PIECES = 4096,
    FILLING = HASH_KINDS, /* a task's kind, if it takes no digest */
};

struct block {
    char *data;
    ARRAY(struct file_piece) pieces;
    unsigned kinds;
    size_t digests_end;
    bool is_last;
};

struct run {
    const struct file_stream *stream;
    struct block blocks[2];
    struct block *filling, *hashing;
    struct hasher hashers[HASH_KINDS];
    unsigned unassigned; /* the round's tasks, as bits of their kinds */
};

/* Each task of a round has its own block or hasher to change. */
struct task {
    unsigned kind;
    struct block *block;
    struct hasher *hasher;
    bool ok;
    struct error failure;
};

static bool fill_block(const struct file_stream *stream, struct block *block, struct error *err)
{
    for (size_t len = 0; len < BLOCK_SIZE && block->pieces.len < BLOCK_PIECES;) {
        struct file_piece piece;

        if (!stream->read(stream->context, block->data + len, BLOCK_SIZE - len, &piece,
                          &block->is_last, err))
            return false;
        if (block->is_last)
            break;

        struct file_piece *slot = array_push(&block->pieces, err);
        if (!slot)
            return false;
        *slot = piece;
        len += piece.len;
        block->kinds |= piece.kinds;
        block->digests_end = MAX(block->digests_end, piece.digests + hash_sizes(piece.kinds));
    }
    return true;
}

static bool hash_block(const struct task *task, char *digests, struct error *err)
{
    const unsigned bit = HASH_BIT(task->kind);
    const char *data = task->block->data;

    for (size_t i = 0; i < task->block->pieces.len; i++) {
        const struct file_piece *piece = &task->block->pieces.items[i];
        struct slice bytes = slice_of(data, piece->len);
        struct digest digest;

        data += piece->len;
        if (!(piece->kinds & bit))
            continue;
        if (piece->is_first)
            hasher_start(task->hasher, bit);
        hasher_update(task->hasher, bytes);
        if (!piece->is_last)
            continue;
        if (!hasher_finish(task->hasher, task->kind, &digest, err))
            return false;
        memcpy(digests + piece->digests + hash_sizes(piece->kinds & (bit - 1)), digest.bytes,
               digest.len);
    }
    return true;
}

/* No task is running. */
static bool begin_round(struct run *run, struct error *err)
{
    struct buf *digests = run->stream->digests;
    struct block *full = run->filling;
    struct block *empty = run->hashing;

    empty->pieces.len = 0;
    empty->kinds = 0;
    empty->is_last = full->is_last;
    run->filling = empty;
    run->hashing = full;
    run->unassigned = full->kinds | (full->is_last ? 0 : HASH_BIT(FILLING));
    if (full->digests_end <= digests->len)
        return true;
    if (!buf_reserve(digests, full->digests_end - digests->len))
        return error_no_memory(err);
    buf_resize(digests, full->digests_end);
    return true;
}

static enum pool_step next_task(void *context, void *item, struct error *err)
{
    struct run *run = context;
    struct task *task = item;

    if (run->unassigned == 0 && !begin_round(run, err))
        return POOL_FAILED;
    if (run->unassigned == 0)
        return POOL_END;

    /* The later kinds tend to be the slower ones, which should not be left till last. */
    task->kind = FILLING;
    while (!(run->unassigned & HASH_BIT(task->kind)))
        task->kind--;
    task->block = task->kind == FILLING ? run->filling : run->hashing;
    task->hasher = task->kind == FILLING ? NULL : &run->hashers[task->kind];
    run->unassigned &= ~HASH_BIT(task->kind);
    return run->unassigned != 0 ? POOL_TASK : POOL_TASK_THEN_WAIT;
}

static void do_task(const void *context, void *item, void *worker)
{
    const struct file_stream *stream = ((const struct run *)context)->stream;
    struct task *task = item;

    (void)worker;
    if (task->kind == FILLING)
        task->ok = fill_block(stream, task->block, &task->failure);
    else
        task->ok = hash_block(task, stream->digests->data, &task->failure);
}

static bool end_task(void *context, void *item, struct error *err)
{
    const struct task *task = item;

    (void)context;
    if (!task->ok)
        *err = task->failure;
    return task->ok;
}

bool bag_hash_stream(const struct file_stream *stream, struct error *err)
{
    struct run run = { .stream = stream, .filling = &run.blocks[0], .hashing = &run.blocks[1] };
    const struct pool_job job = {
        .context = &run,
        .task_size = sizeof(struct task),
        .worker_size = 1,
        .produce = next_task,
        .work = do_task,
        .consume = end_task,
    };
    char *room = malloc((size_t)2 * BLOCK_SIZE);

    if (!room)
        return error_no_memory(err);
    run.blocks[0].data = room;
    run.blocks[1].data = room + BLOCK_SIZE;

    bool ok = pool_run(&job, MIN(MAX(stream->jobs, 1), HASH_KINDS + 1), err);
    for (size_t i = 0; i < COUNT_OF(run.hashers); i++)
        hasher_free(&run.hashers[i]);
    free(run.blocks[0].pieces.items);
    free(run.blocks[1].pieces.items);
    free(room);
    return ok;
}
