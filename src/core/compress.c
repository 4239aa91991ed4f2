#include "archivist/core/compress.h"

#include <zstd.h>

static bool zstd_ok(size_t result, struct error *err)
{
    return !ZSTD_isError(result) ||
           error_set(err, &FAULT_IO, "cannot compress: %s", ZSTD_getErrorName(result));
}

static bool prepare(struct compressor *c, struct error *err)
{
    if (!c->zstd)
        c->zstd = ZSTD_createCCtx();
    if (!c->zstd)
        return error_no_memory(err);
    return zstd_ok(ZSTD_CCtx_setParameter(c->zstd, ZSTD_c_compressionLevel, c->level), err) &&
           zstd_ok(ZSTD_CCtx_setParameter(c->zstd, ZSTD_c_checksumFlag, c->checksum), err);
}

bool compressor_frame(struct compressor *c, struct slice data, struct buf *out, struct error *err)
{
    size_t bound = ZSTD_compressBound(data.len);
    char *room = buf_reserve(out, bound);

    if (!room)
        return error_no_memory(err);
    if (!prepare(c, err))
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
    c->zstd = NULL;
}
