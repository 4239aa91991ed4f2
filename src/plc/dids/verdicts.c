#include "verdicts.h"

#include <fcntl.h>
#include <stdlib.h>

#include "../repo/inventory.h"

#define FILE_NAME PLC_CACHE_NAME "/verdicts1"

enum {
    VERDICT_SIZE = sizeof(struct plc_verdict),
    BATCH_VERDICTS = 1 << 21, /* in a first audit, each batch touches all of the file */
    BLOCK_VERDICTS = 1 << 12,
};

bool plc_verdict_make(struct plc_verdict *verdict, const struct plc_op_summary *summary,
                      struct slice keys, uint8_t signer, struct hasher *hasher, struct error *err)
{
    struct digest digest;

    hasher_start(hasher, HASH_BIT(HASH_SHA256));
    hasher_update(hasher, slice_of(&signer, 1));
    hasher_update(hasher, slice_of(summary->unsigned_hash, sizeof summary->unsigned_hash));
    hasher_update(hasher, slice_of(summary->signature, sizeof summary->signature));
    hasher_update(hasher, keys);
    if (!hasher_finish(hasher, HASH_SHA256, &digest, err))
        return false;
    verdict->signer = signer;
    memcpy(verdict->hash, digest.bytes, sizeof verdict->hash);
    return true;
}

/* Not by way of the repo's medium: a cache is not what an audit has to read from the disk. */
void plc_verdicts_open(struct plc_verdicts *verdicts, const struct dir *repo)
{
    struct stat info;
    struct error ignored;
    bool found = file_open_regular(&verdicts->file, &DIR_CURRENT, dir_path(repo, FILE_NAME).text,
                                   &info, &ignored);

    verdicts->count = found ? (uint64_t)info.st_size / VERDICT_SIZE : 0;
}

void plc_verdicts_close(struct plc_verdicts *verdicts)
{
    file_close(&verdicts->file);
    verdicts->count = 0;
}

bool plc_verdicts_find(const struct plc_verdicts *verdicts, const struct plc_op_summary *summary,
                       struct slice keys, struct hasher *hasher, size_t *signer, struct error *err)
{
    struct plc_verdict stored;
    struct plc_verdict expected;

    *signer = SIZE_MAX;
    if (summary->ordinal >= verdicts->count ||
        !file_read_at(&verdicts->file, summary->ordinal * VERDICT_SIZE, &stored, VERDICT_SIZE, err))
        return true;
    if (!plc_verdict_make(&expected, summary, keys, stored.signer, hasher, err))
        return false;
    if (memcmp(stored.hash, expected.hash, sizeof stored.hash) == 0)
        *signer = stored.signer;
    return true;
}

bool plc_verdict_writer_open(struct plc_verdict_writer *w, const struct dir *repo,
                             struct error *err)
{
    struct stat info;

    if (!file_open(&w->file, repo, FILE_NAME, O_RDWR | O_CREAT | O_NOFOLLOW, err))
        return false;
    if (fstat(w->file.fd, &info) != 0)
        return error_os(err, w->file.path.text, "examine");
    w->size = (uint64_t)info.st_size;
    return true;
}

static bool make_room(struct plc_verdict_writer *w, uint64_t count, struct error *err)
{
    if (w->size >= count * VERDICT_SIZE)
        return true;
    w->size = count * VERDICT_SIZE;
    return file_truncate(&w->file, w->size, err);
}

/* Rewrites the range from the first of these to the last. */
static bool write_block(struct plc_verdict_writer *w, const struct plc_placed_verdict *placed,
                        size_t count, struct error *err)
{
    uint64_t first = placed[0].ordinal;
    size_t size = (size_t)(placed[count - 1].ordinal - first + 1) * VERDICT_SIZE;

    buf_clear(&w->block);
    if (!file_append_range(&w->file, first * VERDICT_SIZE, size, &w->block, err))
        return false;
    for (size_t i = 0; i < count; i++)
        memcpy(w->block.data + (placed[i].ordinal - first) * VERDICT_SIZE, &placed[i].verdict,
               VERDICT_SIZE);
    return file_patch(&w->file, first * VERDICT_SIZE, buf_slice(&w->block), err);
}

static int compare_placed(const void *a, const void *b)
{
    const struct plc_placed_verdict *x = a;
    const struct plc_placed_verdict *y = b;

    return ORDER(x->ordinal, y->ordinal);
}

static bool write_batch(struct plc_verdict_writer *w, struct error *err)
{
    const struct plc_placed_verdict *placed = w->batch.items;
    size_t count = w->batch.len;

    array_sort(&w->batch, compare_placed);
    w->batch.len = 0;
    if (count > 0 && !make_room(w, placed[count - 1].ordinal + 1, err))
        return false;
    for (size_t start = 0, end = 0; start < count; start = end) {
        while (end < count && placed[end].ordinal - placed[start].ordinal < BLOCK_VERDICTS)
            end++;
        if (!write_block(w, placed + start, end - start, err))
            return false;
    }
    return true;
}

bool plc_verdict_writer_add(struct plc_verdict_writer *w, struct plc_placed_verdict placed,
                            struct error *err)
{
    struct plc_placed_verdict *slot = array_push(&w->batch, err);

    if (!slot)
        return false;
    *slot = placed;
    return w->batch.len < BATCH_VERDICTS || write_batch(w, err);
}

bool plc_verdict_writer_commit(struct plc_verdict_writer *w, uint64_t count, struct error *err)
{
    return write_batch(w, err) && make_room(w, count, err) && file_sync(&w->file, err);
}

void plc_verdict_writer_close(struct plc_verdict_writer *w)
{
    file_close(&w->file);
    free(w->batch.items);
    buf_free(&w->block);
}
