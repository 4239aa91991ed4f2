#include "seal.h"

#include "../format/chain.h"
#include "archivist/core/fs/staged.h"
#include "archivist/core/work/pool.h"
#include "settle.h"

enum {
    FRAME_LEVEL = 1,
    /* The calling thread parses and hashes all the lines; it cannot feed more than this many. */
    SEAL_THREADS_MAX = 4,
};

struct frame {
    struct buf lines, packed;
    bool ok;
    struct error err;
};

static bool read_frame(struct plc_sealer *s, struct buf *lines, struct error *err)
{
    buf_clear(lines);
    for (int i = 0; i < PLC_FRAME_OPS; i++) {
        struct plc_op op;

        if (!plc_mempool_next(&s->mempool, &op, err))
            return false;
        if (!op.line.data)
            return error_set(err, &FAULT_IO, "the mempool shrank while it was being sealed");
        if (!plc_op_counter_add(&s->counter, &s->facts, &op, err))
            return false;
        buf_add(lines, op.line);
        buf_add_char(lines, '\n');
    }
    hasher_update(&s->hasher, buf_slice(lines));
    s->facts.content_size += lines->len;
    if (s->facts.content_size > PLC_CONTENT_MAX)
        return error_set(err, &FAULT_LIMIT, "the bundle would be over the limit of %d bytes",
                         PLC_CONTENT_MAX);
    return buf_check(lines, err);
}

static enum pool_step next_frame(void *context, void *task, struct error *err)
{
    struct plc_sealer *s = context;
    struct frame *frame = task;

    if (s->facts.op_count == PLC_BUNDLE_OPS)
        return POOL_END;
    return read_frame(s, &frame->lines, err) ? POOL_TASK : POOL_FAILED;
}

static void compress_frame(const void *context, void *task, void *worker)
{
    struct compressor *compressor = worker;
    struct frame *frame = task;

    (void)context;
    compressor->codec = CODEC_ZSTD;
    compressor->level = FRAME_LEVEL;
    compressor->checksum = true;
    buf_clear(&frame->packed);
    frame->ok = compressor_frame(compressor, buf_slice(&frame->lines), &frame->packed, &frame->err);
}

static bool append_frame(void *context, void *task, struct error *err)
{
    struct plc_sealer *s = context;
    const struct frame *frame = task;

    if (!frame->ok) {
        *err = frame->err;
        return false;
    }
    buf_add(&s->data, buf_slice(&frame->packed));
    s->offsets.at[++s->frames] = s->data.len;
    return buf_check(&s->data, err);
}

static void free_frame(void *task)
{
    struct frame *frame = task;

    buf_free(&frame->lines);
    buf_free(&frame->packed);
}

static void free_compressor(void *worker)
{
    compressor_free(worker);
}

/* The frames gather in memory, because the metadata that precedes them describes them. */
static bool compress_bundle(struct plc_sealer *s, unsigned jobs, struct error *err)
{
    const struct pool_job job = {
        .context = s,
        .task_size = sizeof(struct frame),
        .worker_size = sizeof(struct compressor),
        .produce = next_frame,
        .work = compress_frame,
        .consume = append_frame,
        .free_task = free_frame,
        .free_worker = free_compressor,
    };

    s->facts = (struct plc_facts){ 0 };
    s->frames = 0;
    buf_clear(&s->data);
    hasher_start(&s->hasher, HASH_BIT(HASH_SHA256));
    return pool_run(&job, MIN(jobs, SEAL_THREADS_MAX), err) &&
           hasher_finish(&s->hasher, HASH_SHA256, &s->facts.content_hash, err);
}

static bool seal_one(struct plc_writer *w, struct plc_sealer *s, struct error *err)
{
    struct plc_name name = plc_bundle_name(w->index.entries.len + 1);
    struct plc_time now = plc_time_now();

    if (!compress_bundle(s, w->options->jobs, err))
        return false;
    buf_clear(&s->metadata);
    plc_metadata_write(&w->index, &s->facts, &s->offsets, now, &s->metadata);

    struct memory_reader data = memory_reader(buf_slice(&s->data), NULL);
    struct memory_reader whole = memory_reader(buf_slice(&s->metadata), &data.reader);
    struct tap_reader file = tap_reader(&whole.reader, &s->hasher);
    hasher_start(&s->hasher, HASH_BIT(HASH_SHA256));
    s->facts.file_size = s->metadata.len + s->data.len;
    if (!buf_check(&s->metadata, err) ||
        !staged_write(&w->dir, name.text, &file.reader, STAGED_NEW, err) ||
        !hasher_finish(&s->hasher, HASH_SHA256, &s->facts.file_hash, err) ||
        !plc_index_append(&w->index, &s->facts, now, err))
        return false;

    w->index_unsaved = true;
    w->pending -= PLC_BUNDLE_OPS;
    w->sealed++;
    report_note(w->reporter, "sealed %s, up to %s", name.text, s->facts.end.spelling.text);
    return true;
}

static bool start_next_mempool(struct plc_writer *w, const struct plc_mempool *old,
                               struct error *err)
{
    w->mempool_crc = 0;
    return plc_mempool_crc(old, old->offset, old->size - old->offset, &w->mempool_crc, err) &&
           plc_writer_roll_mempool(w, old, err) && dir_sync(&w->dir, err) &&
           plc_writer_note_commit(w, err) && plc_writer_commit(w, err);
}

static bool seal_many(struct plc_writer *w, struct plc_sealer *s, uint64_t count, struct error *err)
{
    double saved = monotonic_seconds();
    uint64_t sealed_end = 0; /* in the mempool */
    uint64_t done = 0;
    struct error later;

    while (done < count && seal_one(w, s, err)) {
        done++;
        sealed_end = s->mempool.offset;
        if (monotonic_seconds() - saved >= PLC_INDEX_SAVE_INTERVAL) {
            if (!plc_writer_commit(w, err))
                return false;
            saved = monotonic_seconds();
        }
        if (count > 1)
            report_progress(w->reporter, done, count, "bundles");
    }
    if (done == 0)
        return false;

    /* Finish even when stopped part-way, so that other tools can take over the directory. */
    struct error *why = done == count ? err : &later;
    plc_mempool_seek(&s->mempool, sealed_end);
    if (!plc_writer_commit(w, why) || !start_next_mempool(w, &s->mempool, why))
        return false;
    return done == count;
}

bool plc_seal(struct plc_writer *w, struct plc_sealer *s, int64_t settled, struct error *err)
{
    uint64_t count = 0;

    if (w->pending >= PLC_BUNDLE_OPS && !plc_settle_count(w, settled, &count, err))
        return false;
    count /= PLC_BUNDLE_OPS;
    w->unsettled = w->pending / PLC_BUNDLE_OPS - count;
    if (w->options->max_bundles > 0)
        count = MIN(count, w->options->max_bundles - w->sealed);
    if (count == 0)
        return true;

    bool ok = plc_writer_commit(w, err) && plc_writer_read_mempool(w, &s->mempool, err) &&
              seal_many(w, s, count, err);
    plc_mempool_close(&s->mempool);
    if (ok && w->options->on_sealed)
        w->options->on_sealed(&w->dir, &w->index, w->options->jobs, w->reporter);
    return ok;
}

void plc_sealer_free(struct plc_sealer *sealer)
{
    map_free(&sealer->counter.dids);
    hasher_free(&sealer->hasher);
    buf_free(&sealer->metadata);
    buf_free(&sealer->data);
}
