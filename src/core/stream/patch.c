#include "archivist/core/stream/patch.h"

#include <zstd.h>

enum {
    LEVEL = 1, /* the long matches do the work */
    WINDOW_LOG_MIN = 10,
    WINDOW_LOG_MAX = 30,
};

/* Reaches from the end of the text to the start of the base. */
static int window_log(uint64_t span)
{
    int log = WINDOW_LOG_MIN;

    while (log < WINDOW_LOG_MAX && UINT64_C(1) << log < span)
        log++;
    return log;
}

bool patch_make(struct slice base, struct slice text, struct buf *out, struct error *err)
{
    size_t bound = ZSTD_compressBound(text.len);
    char *room = buf_reserve(out, bound);
    ZSTD_CCtx *zstd = room ? ZSTD_createCCtx() : NULL;

    if (!zstd)
        return error_no_memory(err);
    ZSTD_CCtx_setParameter(zstd, ZSTD_c_compressionLevel, LEVEL);
    ZSTD_CCtx_setParameter(zstd, ZSTD_c_checksumFlag, 1);
    ZSTD_CCtx_setParameter(zstd, ZSTD_c_enableLongDistanceMatching, base.len > 0);
    ZSTD_CCtx_setParameter(zstd, ZSTD_c_windowLog, window_log((uint64_t)base.len + text.len));
    ZSTD_CCtx_refPrefix(zstd, base.data, base.len);

    size_t size = ZSTD_compress2(zstd, room, bound, text.data, text.len);
    ZSTD_freeCCtx(zstd);
    if (ZSTD_isError(size))
        return error_set(err, &FAULT_IO, "cannot compress: %s", ZSTD_getErrorName(size));
    buf_resize(out, out->len + size);
    return true;
}

bool patch_apply(struct slice base, struct slice patch, size_t limit, struct buf *out,
                 struct error *err)
{
    unsigned long long stated = ZSTD_getFrameContentSize(patch.data, patch.len);

    if (stated == ZSTD_CONTENTSIZE_ERROR || stated == ZSTD_CONTENTSIZE_UNKNOWN)
        return error_set(err, &FAULT_CORRUPT, "not a zstd frame that states its size");
    if (stated > limit)
        return error_set(err, &FAULT_LIMIT, "it inflates to over the limit of %zu bytes", limit);

    char *room = buf_reserve(out, (size_t)stated);
    ZSTD_DCtx *zstd = room ? ZSTD_createDCtx() : NULL;
    if (!zstd)
        return error_no_memory(err);
    ZSTD_DCtx_refPrefix(zstd, base.data, base.len);

    size_t size = ZSTD_decompressDCtx(zstd, room, (size_t)stated, patch.data, patch.len);
    ZSTD_freeDCtx(zstd);
    if (ZSTD_isError(size))
        return error_set(err, &FAULT_CORRUPT, "cannot decompress: %s", ZSTD_getErrorName(size));
    buf_resize(out, out->len + size);
    return true;
}
