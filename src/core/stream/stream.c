#include "archivist/core/stream/stream.h"

#include "archivist/core/work/interrupt.h"

bool reader_fill(struct reader *in, void *into, size_t cap, size_t *got, struct error *err)
{
    size_t n = 1;

    for (*got = 0; *got < cap && n > 0; *got += n) {
        if (!in->read(in, (char *)into + *got, cap - *got, &n, err))
            return false;
    }
    return true;
}

bool reader_slurp(struct reader *in, size_t limit, struct buf *out, struct error *err)
{
    size_t start = out->len;
    size_t got;

    do {
        char *room = buf_reserve(out, STREAM_CHUNK);

        if (!room)
            return error_no_memory(err);
        if (!in->read(in, room, STREAM_CHUNK, &got, err))
            return false;
        buf_resize(out, out->len + got);
        if (out->len - start > limit)
            return error_set(err, &FAULT_LIMIT, "larger than the limit of %zu bytes", limit);
    } while (got > 0);
    return true;
}

static bool copy(struct reader *in, struct writer *out, bool may_stop, struct error *err)
{
    char chunk[STREAM_CHUNK];
    size_t got;

    while ((!may_stop || interrupt_check(err)) && in->read(in, chunk, sizeof chunk, &got, err)) {
        if (got == 0)
            return true;
        if (out && !out->write(out, slice_of(chunk, got), err))
            break;
    }
    return false;
}

bool reader_copy(struct reader *in, struct writer *out, struct error *err)
{
    return copy(in, out, true, err);
}

bool reader_copy_through(struct reader *in, struct writer *out, struct error *err)
{
    return copy(in, out, false, err);
}

static bool memory_read(struct reader *self, void *into, size_t cap, size_t *got, struct error *err)
{
    struct memory_reader *memory = (struct memory_reader *)self;

    if (memory->bytes.len == 0 && memory->then)
        return memory->then->read(memory->then, into, cap, got, err);
    *got = memory->bytes.len < cap ? memory->bytes.len : cap;
    if (*got > 0)
        memcpy(into, memory->bytes.data, *got);
    memory->bytes = slice_from(memory->bytes, *got);
    return true;
}

struct memory_reader memory_reader(struct slice bytes, struct reader *then)
{
    return (struct memory_reader){ { memory_read }, bytes, then };
}

bool peek_reader_open(struct peek_reader *peek, struct reader *in, struct slice *start,
                      struct error *err)
{
    size_t got;

    if (!reader_fill(in, peek->start, sizeof peek->start, &got, err))
        return false;
    *start = slice_of(peek->start, got);
    peek->rest = memory_reader(*start, got == sizeof peek->start ? in : NULL);
    return true;
}

static bool tap_read(struct reader *self, void *into, size_t cap, size_t *got, struct error *err)
{
    struct tap_reader *tap = (struct tap_reader *)self;

    if (!tap->in->read(tap->in, into, cap, got, err))
        return false;
    tap->count += *got;
    if (tap->hasher)
        hasher_update(tap->hasher, slice_of(into, *got));
    return true;
}

struct tap_reader tap_reader(struct reader *in, struct hasher *hasher)
{
    return (struct tap_reader){ { tap_read }, in, hasher, 0 };
}

static bool tap_write(struct writer *self, struct slice data, struct error *err)
{
    struct tap_writer *tap = (struct tap_writer *)self;

    tap->count += data.len;
    if (!tap->skips_crc)
        tap->crc = crc32_extend(tap->crc, data);
    if (tap->hasher)
        hasher_update(tap->hasher, data);
    return !tap->out || tap->out->write(tap->out, data, err);
}

struct tap_writer tap_writer(struct writer *out, struct hasher *hasher)
{
    return (struct tap_writer){ .writer = { tap_write }, .out = out, .hasher = hasher };
}

static bool digest_write(struct writer *self, struct slice data, struct error *err)
{
    (void)err;
    hasher_update(((struct digest_writer *)self)->hasher, data);
    return true;
}

struct digest_writer digest_writer(struct hasher *hasher)
{
    return (struct digest_writer){ { digest_write }, hasher };
}

static bool batch_write(struct writer *self, struct slice data, struct error *err)
{
    struct batch_writer *batch = (struct batch_writer *)self;

    if (batch->pending.len + data.len < STREAM_CHUNK) {
        buf_add(&batch->pending, data);
        return buf_check(&batch->pending, err);
    }
    return batch_writer_flush(batch, err) && batch->out->write(batch->out, data, err);
}

void batch_writer_start(struct batch_writer *batch, struct writer *out)
{
    batch->writer.write = batch_write;
    batch->out = out;
    buf_clear(&batch->pending);
}

bool batch_writer_flush(struct batch_writer *batch, struct error *err)
{
    struct slice pending = buf_slice(&batch->pending);
    bool ok = pending.len == 0 || batch->out->write(batch->out, pending, err);

    buf_clear(&batch->pending);
    return ok;
}

void batch_writer_free(struct batch_writer *batch)
{
    buf_free(&batch->pending);
}

static bool buf_write(struct writer *self, struct slice data, struct error *err)
{
    struct buf *out = ((struct buf_writer *)self)->out;

    buf_add(out, data);
    return buf_check(out, err);
}

struct buf_writer buf_writer(struct buf *out)
{
    return (struct buf_writer){ { buf_write }, out };
}
