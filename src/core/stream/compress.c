#include "archivist/core/stream/compress.h"

#include <stdlib.h>
#define ZLIB_CONST
#include <zlib.h>
#include <zstd.h>

/* What one thread takes of a stream at a time. Smaller than zstd's own choice, so that files of a
 * few megabytes use several cores, and many cores little memory. */
enum {
    ZSTD_JOB_SIZE = 2 << 20
};

static bool zstd_ok(size_t result, struct error *err)
{
    return !ZSTD_isError(result) ||
           error_set(err, &FAULT_IO, "cannot compress: %s", ZSTD_getErrorName(result));
}

static bool prepare_zstd(struct compressor *c, struct error *err)
{
    if (c->zstd)
        return zstd_ok(ZSTD_CCtx_reset(c->zstd, ZSTD_reset_session_only), err);
    c->zstd = ZSTD_createCCtx();
    if (!c->zstd)
        return error_no_memory(err);

    /* A libzstd that was built without threads refuses these two, and is merely slower. */
    ZSTD_CCtx_setParameter(c->zstd, ZSTD_c_nbWorkers, (int)c->threads);
    ZSTD_CCtx_setParameter(c->zstd, ZSTD_c_jobSize, ZSTD_JOB_SIZE);
    if (!zstd_ok(ZSTD_CCtx_setParameter(c->zstd, ZSTD_c_compressionLevel, c->level), err) ||
        !zstd_ok(ZSTD_CCtx_setParameter(c->zstd, ZSTD_c_checksumFlag, c->checksum), err))
        return false;
    return !c->dictionary || zstd_ok(ZSTD_CCtx_refCDict(c->zstd, c->dictionary->for_writing), err);
}

static bool prepare_zlib(struct compressor *c, struct error *err)
{
    if (c->zlib)
        return deflateReset(c->zlib) == Z_OK || error_no_memory(err);
    c->zlib = calloc(1, sizeof *c->zlib);
    return (c->zlib && deflateInit(c->zlib, c->level) == Z_OK) || error_no_memory(err);
}

static bool pump_zstd(struct compressor *c, struct slice data, bool last, struct error *err)
{
    ZSTD_inBuffer in = { data.data, data.len, 0 };
    size_t unflushed;

    do {
        ZSTD_outBuffer out = { c->room.data, STREAM_CHUNK, 0 };

        unflushed = ZSTD_compressStream2(c->zstd, &out, &in, last ? ZSTD_e_end : ZSTD_e_continue);
        if (!zstd_ok(unflushed, err) ||
            (out.pos > 0 && !c->out->write(c->out, slice_of(out.dst, out.pos), err)))
            return false;
    } while (last ? unflushed > 0 : in.pos < in.size);
    return true;
}

static bool pump_zlib(struct compressor *c, struct slice data, bool last, struct error *err)
{
    z_stream *z = c->zlib;

    do {
        z->next_in = (const Bytef *)data.data;
        z->avail_in = (uInt)MIN(data.len, UINT_MAX);
        z->next_out = (Bytef *)c->room.data;
        z->avail_out = STREAM_CHUNK;
        if (deflate(z, last ? Z_FINISH : Z_NO_FLUSH) == Z_STREAM_ERROR)
            return error_set(err, &FAULT_IO, "cannot compress: zlib refuses");
        data = slice_from(data, MIN(data.len, UINT_MAX) - z->avail_in);
        if (!c->out->write(c->out, slice_of(c->room.data, STREAM_CHUNK - z->avail_out), err))
            return false;
    } while (data.len > 0 || z->avail_out == 0);
    return true;
}

static bool compress_write(struct writer *self, struct slice data, struct error *err)
{
    struct compressor *c = (struct compressor *)self;

    return (c->codec == CODEC_ZSTD ? pump_zstd : pump_zlib)(c, data, false, err);
}

bool compressor_start(struct compressor *c, uint64_t size, struct writer *out, struct error *err)
{
    c->writer.write = compress_write;
    c->out = out;
    if (!buf_reserve(&c->room, STREAM_CHUNK))
        return error_no_memory(err);
    if (c->codec != CODEC_ZSTD)
        return prepare_zlib(c, err);
    return prepare_zstd(c, err) && zstd_ok(ZSTD_CCtx_setPledgedSrcSize(c->zstd, size), err);
}

bool compressor_finish(struct compressor *c, struct error *err)
{
    return (c->codec == CODEC_ZSTD ? pump_zstd : pump_zlib)(c, SLICE(""), true, err);
}

bool compressor_frame(struct compressor *c, struct slice data, struct buf *out, struct error *err)
{
    if (c->codec != CODEC_ZSTD) {
        struct buf_writer sink = buf_writer(out);
        bool ok = compressor_start(c, data.len, &sink.writer, err) &&
                  compress_write(&c->writer, data, err) && compressor_finish(c, err);

        c->out = NULL;
        return ok;
    }

    size_t bound = ZSTD_compressBound(data.len);
    char *room = buf_reserve(out, bound);
    if (!room)
        return error_no_memory(err);
    if (!prepare_zstd(c, err))
        return false;

    size_t size = ZSTD_compress2(c->zstd, room, bound, data.data, data.len);
    if (!zstd_ok(size, err))
        return false;
    buf_resize(out, out->len + size);
    return true;
}

void compressor_free(struct compressor *c)
{
    ZSTD_freeCCtx(c->zstd);
    if (c->zlib)
        deflateEnd(c->zlib);
    free(c->zlib);
    buf_free(&c->room);
    *c = (struct compressor){ 0 };
}
