#include "archivist/basal/file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>

#include "archivist/basal/verify.h"
#include "archivist/core/instant.h"
#include "archivist/core/work/interrupt.h"
#include "archivist/ipld/car.h"

static const double LOCK_POLL = 0.01;

/* Of what is no CAR, reads no more than a block may have, and one byte. */
static bool read_file(const struct dir *here, const char *path, struct buf *out, struct error *err)
{
    struct file file = { 0 };
    struct stat info;
    size_t got = 0;
    char *room = buf_reserve(out, IPLD_BLOCK_MAX + 1);

    if (!room) {
        error_no_memory(err);
        return error_at(err, path);
    }

    bool ok = file_open(&file, here, path, O_RDONLY, err) &&
              reader_fill(&file.reader, room, IPLD_BLOCK_MAX + 1, &got, err);
    if (ok)
        buf_resize(out, got);
    if (ok && got > IPLD_BLOCK_MAX && car_sniff(buf_slice(out))) {
        if (fstat(file.fd, &info) == 0 && info.st_size > BASAL_LOG_MAX)
            ok = error_set(err, &FAULT_LIMIT, "larger than the limit of %d bytes", BASAL_LOG_MAX);
        else
            ok = reader_slurp(&file.reader, BASAL_LOG_MAX - got, out, err);
    }
    if (!ok && (err->os_error == ENOENT || err->os_error == EISDIR))
        err->fault = &FAULT_NOT_AN_ARCHIVE;
    file_close(&file);
    return ok || error_at(err, path);
}

bool basal_log_parse(struct basal_log *log, struct slice bytes, const char *path,
                     struct reporter *reporter, struct error *err)
{
    struct car car;
    struct block block;

    if (!car_open(&car, bytes, err))
        return error_at(err, path);
    if (car.roots.number == 0) {
        error_set(err, &FAULT_NOT_AN_ARCHIVE, "not a Basal log: the CAR file has no roots");
        return error_at(err, path);
    }
    for (struct cbor link; cbor_next(&car.roots, &link);) {
        struct basal_root *root = array_push(&log->roots, err);

        if (!root)
            return false;
        *root = (struct basal_root){ link.content, path };
    }
    while (car.rest.len > 0) {
        if (!car_next(&car, &block, err)) {
            log->truncated = true;
            report_error(reporter, path, err);
            break;
        }
        if (!basal_log_add(log, block, path, err))
            return false;
    }
    return true;
}

/* The log owns the bytes, since its blocks borrow from them. */
static bool keep_file(struct basal_log *log, const char *path, struct slice *kept,
                      struct error *err)
{
    const struct dir here = dir_current(log->medium);
    struct buf bytes = { 0 };
    bool ok = read_file(&here, path, &bytes, err) && block_set_keep(&log->set, &bytes, kept, err);

    buf_free(&bytes);
    return ok;
}

bool basal_log_read(struct basal_log *log, const char *path, struct reporter *reporter,
                    struct error *err)
{
    struct slice bytes;

    return keep_file(log, path, &bytes, err) && basal_log_parse(log, bytes, path, reporter, err);
}

static bool put_block(struct basal_log *log, struct slice bytes, const char *path,
                      enum basal_role role, struct error *err)
{
    static const char *const names[] = {
        [BASAL_IDENTITY] = "an identity",
        [BASAL_MANIFEST] = "a manifest",
        [BASAL_ENTRY] = "an entry",
    };
    struct hasher hasher = { 0 };
    struct cbor block;
    struct cid cid;
    bool may_be_map = bytes.len > 0 && (bytes.data[0] & 0xe0) == 0xa0;

    if (!may_be_map || car_sniff(bytes) ||
        (cbor_parse(bytes, &block, err) && basal_role_of(block) != role)) {
        error_set(err, &FAULT_NOT_AN_ARCHIVE, "this is not the block of %s", names[role]);
        return error_at(err, path);
    }

    bool ok = basal_log_put(log, bytes, path, &hasher, &cid, err) || error_at(err, path);
    hasher_free(&hasher);
    return ok;
}

bool basal_log_read_block(struct basal_log *log, const char *path, enum basal_role role,
                          struct error *err)
{
    struct slice bytes;

    return keep_file(log, path, &bytes, err) && put_block(log, bytes, path, role, err);
}

bool basal_read_manifest_cid(const char *path, unsigned jobs, struct reporter *reporter,
                             struct cid *cid, struct error *err)
{
    struct basal_log log = { 0 };
    struct slice bytes;
    bool intact = false;
    bool ok = keep_file(&log, path, &bytes, err);

    if (ok && car_sniff(bytes))
        ok = basal_log_parse(&log, bytes, path, reporter, err);
    else if (ok)
        ok = put_block(&log, bytes, path, BASAL_MANIFEST, err);
    ok = ok && basal_log_verify(&log, jobs, reporter, &intact, err);
    *cid = ok && intact ? cid_copy(log.manifest.cid) : (struct cid){ 0 };
    basal_log_free(&log);
    return ok;
}

bool basal_log_lock(struct file *lock, const char *path, struct error *err)
{
    double deadline = monotonic_seconds() + BASAL_LOCK_WAIT;

    while (!file_open_locked(lock, &DIR_CURRENT, path, O_RDWR, err)) {
        file_close(lock);
        if (err->os_error == ENOENT)
            err->fault = &FAULT_NOT_AN_ARCHIVE;
        if (err->fault != &FAULT_LOCKED || monotonic_seconds() > deadline ||
            !interrupt_sleep(LOCK_POLL, err))
            return false;
    }
    return true;
}

bool basal_log_encode(const struct basal_log *log, struct buf *car, struct error *err)
{
    block_list blocks = { 0 };
    struct buf roots = { 0 };
    bool ok = basal_log_list(log, true, &blocks, err);

    cbor_put(&roots, CBOR_LIST, MAX(log->heads.len, 1));
    for (size_t i = 0; i < log->heads.len; i++)
        cbor_put_link(&roots, basal_log_block(log, log->heads.items[i]).cid);
    if (log->heads.len == 0)
        cbor_put_link(&roots, log->manifest.cid);
    car_put_header(car, buf_slice(&roots));
    for (size_t i = 0; i < blocks.len; i++)
        car_put_block(car, blocks.items[i]);

    if (ok && (roots.len > IPLD_BLOCK_MAX || car->len > BASAL_LOG_MAX))
        ok = error_set(err, &FAULT_LIMIT,
                       "the log would be over the limit of %d bytes, or of %d for its heads",
                       BASAL_LOG_MAX, IPLD_BLOCK_MAX);
    ok = ok && buf_check(&roots, err) && buf_check(car, err);
    free(blocks.items);
    buf_free(&roots);
    return ok;
}

bool basal_log_save(const struct basal_log *log, const char *path, enum staged_mode mode,
                    struct error *err)
{
    struct buf car = { 0 };
    bool ok =
        basal_log_encode(log, &car, err) &&
        staged_save(path, buf_slice(&car), mode, mode == STAGED_REPLACE ? STAGED_LOCKED : 0, err);

    buf_free(&car);
    return ok || error_at(err, path);
}
