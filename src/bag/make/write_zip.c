/* libzip is given all entries first, and does the work in zip_close(). Both what it reads and what
 * it writes to are sources of ours. So the errors are ours too, and so is the durable write. */
#include "write_zip.h"

#include <errno.h>
#include <stdlib.h>

#include "../container/libzip.h"
#include "archivist/core/work/interrupt.h"

enum {
    TAIL_MAX = 1 << 20,

    /* Names are UTF-8, which libzip sees by itself. If told so, it refuses control characters. */
    NAME_FLAGS = ZIP_FL_ENC_GUESS,
};

/* What a zip's times can express, with a day to spare for the time zone. */
static const int64_t EARLIEST_TIME = 315619200;
static const int64_t LATEST_TIME = 4354732800;

struct zipping {
    struct libzip lib;
    struct bag_entries *entries;
    bool failed; /* in one of our sources */
    struct error failure;

    /* libzip goes back to each entry's header, which is usually still in the tail. */
    struct file *out;
    uint64_t flushed, position;
    struct buf tail;
};

struct entry_source {
    struct zipping *zipping;
    struct bag_entry entry;
    bool is_open;
    uint64_t size;
};

static zip_int64_t outcome(struct zipping *z, bool ok, uint64_t value)
{
    z->failed |= !ok;
    return ok ? (zip_int64_t)value : -1;
}

static zip_int64_t tell_error(void *data, int zip_code, int os_code)
{
    const int codes[] = { zip_code, os_code };

    memcpy(data, codes, sizeof codes);
    return sizeof codes;
}

/* The size is asked for first, and a manifest's is known only once its turn has come. */
static bool open_once(struct entry_source *source)
{
    struct zipping *z = source->zipping;

    if (!source->is_open)
        source->is_open = bag_entries_open(z->entries, &source->entry, &source->size, &z->failure);
    return source->is_open;
}

static zip_int64_t serve_entry(void *context, void *data, zip_uint64_t len,
                               zip_source_cmd_t command)
{
    struct entry_source *source = context;
    struct zipping *z = source->zipping;
    struct reader *in = &z->entries->contents;
    size_t got = 0;
    bool ok;

    switch (command) {
    case ZIP_SOURCE_SUPPORTS:
        return ZIP_SOURCE_SUPPORTS_READABLE;
    case ZIP_SOURCE_STAT:
        ok = open_once(source);
        *(zip_stat_t *)data = (zip_stat_t){ .valid = ZIP_STAT_SIZE, .size = source->size };
        return outcome(z, ok, sizeof(zip_stat_t));
    case ZIP_SOURCE_OPEN:
        return outcome(z, open_once(source), 0);
    case ZIP_SOURCE_READ:
        ok = interrupt_check(&z->failure) && in->read(in, data, (size_t)len, &got, &z->failure);
        return outcome(z, ok, got);
    case ZIP_SOURCE_ERROR:
        return tell_error(data, ZIP_ER_READ, EIO);
    default:
        return 0;
    }
}

static bool flush_tail(struct zipping *z)
{
    bool ok = file_write(z->out, buf_slice(&z->tail), &z->failure);

    z->flushed += z->tail.len;
    buf_clear(&z->tail);
    return ok;
}

static bool write_at_position(struct zipping *z, struct slice data)
{
    struct slice patch;

    if (z->position < z->flushed) {
        slice_take(&data, MIN(data.len, z->flushed - z->position), &patch);
        if (!file_patch(z->out, z->position, patch, &z->failure))
            return false;
        z->position += patch.len;
    }
    if (data.len == 0)
        return true;

    size_t at = (size_t)(z->position - z->flushed);
    if (!buf_reserve(&z->tail, data.len))
        return error_no_memory(&z->failure);
    memcpy(z->tail.data + at, data.data, data.len);
    buf_resize(&z->tail, MAX(z->tail.len, at + data.len));
    z->position += data.len;
    return z->tail.len < TAIL_MAX || flush_tail(z);
}

static zip_int64_t seek(struct zipping *z, void *data, zip_uint64_t len)
{
    zip_int64_t to =
        z->lib.source_seek_compute_offset(z->position, z->flushed + z->tail.len, data, len, NULL);

    if (to < 0)
        return -1;
    z->position = (uint64_t)to;
    return 0;
}

static zip_int64_t serve_output(void *context, void *data, zip_uint64_t len,
                                zip_source_cmd_t command)
{
    struct zipping *z = context;

    switch (command) {
    case ZIP_SOURCE_SUPPORTS:
        return ZIP_SOURCE_SUPPORTS_WRITABLE;
    case ZIP_SOURCE_STAT: /* with the error below, this says that there is no zip yet */
        return -1;
    case ZIP_SOURCE_ERROR:
        return tell_error(data, ZIP_ER_READ, ENOENT);
    case ZIP_SOURCE_WRITE:
        return outcome(z, write_at_position(z, slice_of(data, (size_t)len)), len);
    case ZIP_SOURCE_SEEK_WRITE:
        return seek(z, data, len);
    case ZIP_SOURCE_TELL_WRITE:
        return (zip_int64_t)z->position;
    case ZIP_SOURCE_COMMIT_WRITE:
        return outcome(z, flush_tail(z), 0);
    default:
        return 0;
    }
}

static bool zip_failed(const struct zipping *z, zip_t *zip, struct error *err)
{
    if (z->failed)
        *err = z->failure;
    else
        error_set(err, &FAULT_IO, "cannot write the zip: %s", z->lib.strerror(zip));
    return false;
}

static zip_int64_t add_file(struct zipping *z, zip_t *zip, struct entry_source *source)
{
    zip_source_t *contents = z->lib.source_function_create(serve_entry, source, NULL);
    zip_int64_t index =
        contents ? z->lib.file_add(zip, source->entry.name, contents, NAME_FLAGS) : -1;

    if (index < 0)
        z->lib.source_free(contents);
    return index;
}

static bool add_entry(struct zipping *z, zip_t *zip, struct entry_source *source)
{
    const struct bag_entry *entry = &source->entry;
    zip_int64_t added =
        entry->is_dir ? z->lib.dir_add(zip, entry->name, NAME_FLAGS) : add_file(z, zip, source);
    zip_uint64_t index = (zip_uint64_t)added;
    zip_uint32_t mode = (entry->is_dir ? S_IFDIR : S_IFREG) | (zip_uint32_t)entry->attributes.mode;
    int64_t time = MAX(entry->attributes.modified.seconds, EARLIEST_TIME);

    return added >= 0 && z->lib.set_file_compression(zip, index, ZIP_CM_STORE, 0) == 0 &&
           z->lib.file_set_external_attributes(zip, index, 0, ZIP_OPSYS_UNIX, mode << 16) == 0 &&
           z->lib.file_set_mtime(zip, index, MIN(time, LATEST_TIME), 0) == 0;
}

static bool fill(struct zipping *z, zip_t *zip, struct entry_source *sources, struct error *err)
{
    for (size_t i = 0; i < bag_entries_end(z->entries); i++) {
        sources[i].zipping = z;
        if (!bag_entries_describe(z->entries, i, &sources[i].entry, err))
            return false;
        if (sources[i].entry.name && !add_entry(z, zip, &sources[i]))
            return zip_failed(z, zip, err);
    }
    return true;
}

static bool write_all(struct zipping *z, struct entry_source *sources, struct error *err)
{
    zip_source_t *output = z->lib.source_function_create(serve_output, z, NULL);
    zip_t *zip = output ? z->lib.open_from_source(output, ZIP_CREATE | ZIP_TRUNCATE, NULL) : NULL;

    if (!zip) {
        z->lib.source_free(output);
        return error_set(err, &FAULT_IO, "libzip cannot begin a zip");
    }
    if (!fill(z, zip, sources, err)) {
        z->lib.discard(zip);
        return false;
    }
    if (z->lib.close(zip) != 0) {
        zip_failed(z, zip, err);
        z->lib.discard(zip);
        return false;
    }
    /* libzip does not look at the outcome of its every write. */
    return !z->failed || zip_failed(z, NULL, err);
}

bool bag_write_zip(struct bag_entries *entries, struct file *out, struct error *err)
{
    struct zipping zipping = { .entries = entries, .out = out };
    struct entry_source *sources = mem_alloc(bag_entries_end(entries), sizeof *sources, err);
    bool ok = sources && libzip_load(&zipping.lib, err) && write_all(&zipping, sources, err);

    buf_free(&zipping.tail);
    free(sources);
    return ok;
}
