/* Writes a log's file, one block at a time. */
#include <stdlib.h>

#include "archivist/basal/file.h"
#include "archivist/core/work/interrupt.h"
#include "archivist/ipld/car.h"

bool basal_log_header(const struct basal_log *log, struct buf *out, struct error *err)
{
    struct buf roots = { 0 };

    cbor_put(&roots, CBOR_LIST, MAX(log->heads.len, 1));
    for (size_t i = 0; i < log->heads.len; i++)
        cbor_put_link(&roots, basal_log_cid(log, log->heads.items[i]));
    if (log->heads.len == 0)
        cbor_put_link(&roots, cid_bytes(&log->manifest.cid));
    car_put_header(out, buf_slice(&roots));

    bool ok = buf_check(&roots, err);
    if (ok && roots.len > IPLD_BLOCK_MAX)
        ok = error_set(err, &FAULT_LIMIT, "the log's heads would be over the limit of %d bytes",
                       IPLD_BLOCK_MAX);
    buf_free(&roots);
    return ok;
}

static bool flush(struct buf *pending, struct writer *out, struct error *err)
{
    bool ok = buf_check(pending, err) && out->write(out, buf_slice(pending), err);

    buf_clear(pending);
    return ok;
}

static bool write_log(const void *context, struct writer *out, struct error *err)
{
    const struct basal_log *log = context;
    basal_positions positions = { 0 };
    struct basal_loader loader = { 0 };
    struct buf pending = { 0 };
    struct block block;
    bool ok =
        basal_log_positions(log, true, &positions, err) && basal_log_header(log, &pending, err);

    for (size_t i = 0; ok && i < positions.len; i++) {
        if (pending.len >= STREAM_CHUNK)
            ok = interrupt_check(err) && flush(&pending, out, err);
        ok = ok && basal_load(&loader, log, positions.items[i], &block, err);
        if (ok)
            car_put_block(&pending, block);
    }
    ok = ok && flush(&pending, out, err);
    buf_free(&pending);
    basal_loader_free(&loader);
    free(positions.items);
    return ok;
}

bool basal_log_save(const struct basal_log *log, const char *path, enum staged_mode mode,
                    struct error *err)
{
    unsigned flags = mode == STAGED_REPLACE ? STAGED_LOCKED : 0;

    return staged_save_by(path, write_log, log, mode, flags, err) || error_at(err, path);
}
