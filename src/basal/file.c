#include "archivist/basal/file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>

#include "archivist/basal/verify.h"
#include "archivist/core/instant.h"
#include "archivist/core/work/interrupt.h"
#include "archivist/ipld/car.h"

enum {
    READ_WINDOW = 4 * CAR_SECTION_MAX
};

static const double LOCK_POLL = 0.01;

/* Reads a small file, or a pipe, whole. Of what is no CAR it reads no more than a block may have,
 * and one byte. Sets *is_large if the rest of a CAR file is still to be read. */
static bool read_start(struct file *file, struct buf *out, bool *is_large, struct error *err)
{
    struct stat info;
    size_t got = 0;
    char *room = buf_reserve(out, IPLD_BLOCK_MAX + 1);

    *is_large = false;
    if (!room)
        return error_no_memory(err);
    if (!reader_fill(&file->reader, room, IPLD_BLOCK_MAX + 1, &got, err))
        return false;
    buf_resize(out, got);
    if (got <= IPLD_BLOCK_MAX || !car_sniff(buf_slice(out)))
        return true;
    *is_large =
        fstat(file->fd, &info) == 0 && S_ISREG(info.st_mode) && info.st_size > BASAL_SMALL_LOG;
    return *is_large || reader_slurp(&file->reader, BASAL_MEMORY_MAX - got, out, err);
}

/* A file that has been opened for a log. */
struct opened {
    struct slice start; /* which the log keeps; all of it unless it is large */
    struct file *large; /* or NULL */
};

static bool open_file(struct basal_log *log, const char *path, struct opened *opened,
                      struct error *err)
{
    const struct dir here = dir_current(log->medium);
    struct file *file = basal_log_new_file(log, err);
    struct buf bytes = { 0 };
    bool is_large = false;
    bool ok = file && file_open(file, &here, path, O_RDONLY, err) &&
              read_start(file, &bytes, &is_large, err) &&
              basal_log_keep(log, &bytes, &opened->start, err);

    if (!ok && (err->os_error == ENOENT || err->os_error == EISDIR))
        err->fault = &FAULT_NOT_AN_ARCHIVE;
    if (file && !is_large)
        file_close(file);
    opened->large = is_large ? file : NULL;
    buf_free(&bytes);
    return ok || error_at(err, path);
}

static bool take_header(struct basal_log *log, struct car *car, struct slice bytes,
                        const char *path, struct error *err)
{
    if (!car_open(car, bytes, err))
        return false;
    if (car->roots.number == 0)
        return error_set(err, &FAULT_NOT_AN_ARCHIVE, "not a Basal log: the CAR file has no roots");
    for (struct cbor link; cbor_next(&car->roots, &link);) {
        struct basal_root *root = array_push(&log->roots, err);

        if (!root)
            return false;
        *root = (struct basal_root){ cid_copy(link.content), path };
    }
    return true;
}

/* False at the end, or after reporting that the file breaks off. */
static bool next_block(struct basal_log *log, struct car *car, const char *path,
                       struct reporter *reporter, struct block *block)
{
    struct error why;

    if (car->rest.len == 0)
        return false;
    if (car_next(car, block, &why))
        return true;
    log->truncated = true;
    report_error(reporter, path, &why);
    return false;
}

static bool scan_small(struct basal_log *log, struct slice bytes, const char *path,
                       struct reporter *reporter, struct error *err)
{
    struct car car;
    bool ok = take_header(log, &car, bytes, path, err);

    for (struct block block; ok && next_block(log, &car, path, reporter, &block);)
        ok = basal_log_add(log, block, path, err);
    return ok || error_at(err, path);
}

/* Moves on through the file, so that `car` has its next section whole unless the file ends first.
 */
static bool refill(struct car *car, struct buf *window, struct file *file, bool *at_end,
                   struct error *err)
{
    size_t kept = car->rest.len;
    size_t got = 0;

    if (*at_end || kept >= CAR_SECTION_MAX)
        return true;
    if (!window->data && !buf_reserve(window, READ_WINDOW))
        return error_no_memory(err);
    memmove(window->data, car->rest.data, kept);
    if (!interrupt_check(err) ||
        !reader_fill(&file->reader, window->data + kept, READ_WINDOW - kept, &got, err))
        return false;
    *at_end = kept + got < READ_WINDOW;
    car->rest = slice_of(window->data, kept + got);
    car->size += got;
    return true;
}

static bool scan_large(struct basal_log *log, const struct opened *opened, const char *path,
                       struct reporter *reporter, struct error *err)
{
    struct car car = { .rest = opened->start, .size = opened->start.len };
    struct buf window = { 0 };
    struct block block;
    bool at_end = false;
    bool ok = refill(&car, &window, opened->large, &at_end, err) &&
              take_header(log, &car, car.rest, path, err);

    while (ok && (ok = refill(&car, &window, opened->large, &at_end, err)) &&
           next_block(log, &car, path, reporter, &block)) {
        uint64_t offset = car.size - car.rest.len - block.data.len;

        ok = basal_log_add_filed(log, block, path, opened->large, offset, err);
    }
    buf_free(&window);
    return ok || error_at(err, path);
}

static bool add_car(struct basal_log *log, const struct opened *opened, const char *path,
                    struct reporter *reporter, struct error *err)
{
    return opened->large ? scan_large(log, opened, path, reporter, err)
                         : scan_small(log, opened->start, path, reporter, err);
}

bool basal_log_read(struct basal_log *log, const char *path, struct reporter *reporter,
                    struct error *err)
{
    struct opened opened;

    return open_file(log, path, &opened, err) && add_car(log, &opened, path, reporter, err);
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
    struct opened opened;

    return open_file(log, path, &opened, err) && put_block(log, opened.start, path, role, err);
}

bool basal_read_manifest_cid(const char *path, unsigned jobs, struct reporter *reporter,
                             struct cid *cid, struct error *err)
{
    struct basal_log log = { 0 };
    struct opened opened;
    bool intact = false;
    bool ok = open_file(&log, path, &opened, err);

    if (ok && car_sniff(opened.start))
        ok = add_car(&log, &opened, path, reporter, err);
    else if (ok)
        ok = put_block(&log, opened.start, path, BASAL_MANIFEST, err);
    ok = ok && basal_log_verify(&log, jobs, reporter, &intact, err);
    *cid = ok && intact ? log.manifest.cid : (struct cid){ 0 };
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
