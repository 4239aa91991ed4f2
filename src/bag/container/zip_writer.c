#include "zip_writer.h"

#include <fcntl.h>
#include <time.h>

#include "zip.h"

enum {
    VERSION_PLAIN = 20,
    VERSION_ZIP64 = 45,
    MADE_ON_UNIX = 3 << 8,
    FLAG_UTF8 = 1 << 11,
    ENTRY_MODE = S_IFREG | 0644,
};

static void put(struct buf *out, uint64_t value, size_t size)
{
    char bytes[sizeof value];

    store_le(bytes, value, size);
    buf_add(out, slice_of(bytes, size));
}

bool zip_writer_open(struct zip_writer *w, const struct dir *dir, const char *name,
                     struct instant time, struct error *err)
{
    struct tm t = { 0 };

    gmtime_r(&(time_t){ time.seconds }, &t);
    w->dos_time = (uint32_t)MAX(t.tm_year - 80, 0) << 25 |
                  (uint32_t)((t.tm_mon + 1) << 21 | t.tm_mday << 16 | t.tm_hour << 11 |
                             t.tm_min << 5 | t.tm_sec / 2);
    w->size = w->count = 0;
    buf_clear(&w->directory);
    batch_writer_start(&w->out, &w->file.writer);
    return file_open(&w->file, dir, name, O_WRONLY | O_CREAT | O_EXCL, err);
}

/* The fields that both headers have, up to the length of the extra field. That field holds
 * `wide` numbers: none, both sizes, or those and the offset. */
static void put_shared(const struct zip_writer *w, struct buf *out, struct slice name,
                       uint64_t size, uint32_t crc, size_t wide)
{
    put(out, wide > 0 ? VERSION_ZIP64 : VERSION_PLAIN, 2);
    put(out, FLAG_UTF8, 2);
    put(out, ZIP_STORED, 2);
    put(out, w->dos_time, 4);
    put(out, crc, 4);
    put(out, wide > 0 ? UINT32_MAX : size, 4);
    put(out, wide > 0 ? UINT32_MAX : size, 4);
    put(out, name.len, 2);
    put(out, wide > 0 ? 4 + 8 * wide : 0, 2);
}

static void put_name(const struct zip_writer *w, struct buf *out, struct slice name, uint64_t size,
                     size_t wide)
{
    buf_add(out, name);
    if (wide > 0) {
        put(out, ZIP64_EXTRA_ID, 2);
        put(out, 8 * wide, 2);
    }
    for (size_t i = 0; i < wide; i++)
        put(out, i < 2 ? size : w->size, 8);
}

static bool write_local(struct zip_writer *w, struct slice name, uint64_t size, uint32_t crc,
                        struct error *err)
{
    size_t wide = size >= UINT32_MAX ? 2 : 0;

    buf_clear(&w->header);
    buf_add(&w->header, SLICE(ZIP_LOCAL_MAGIC));
    put_shared(w, &w->header, name, size, crc, wide);
    put_name(w, &w->header, name, size, wide);
    return buf_check(&w->header, err) &&
           w->out.writer.write(&w->out.writer, buf_slice(&w->header), err);
}

static void add_directory_record(struct zip_writer *w, struct slice name, uint64_t size,
                                 uint32_t crc)
{
    struct buf *out = &w->directory;
    size_t wide = w->size >= UINT32_MAX ? 3 : size >= UINT32_MAX ? 2 : 0;

    buf_add(out, SLICE(ZIP_CENTRAL_MAGIC));
    put(out, MADE_ON_UNIX | VERSION_ZIP64, 2);
    put_shared(w, out, name, size, crc, wide);
    put(out, 0, 6); /* no comment, the first volume, no internal attributes */
    put(out, (uint64_t)ENTRY_MODE << 16, 4);
    put(out, MIN(w->size, UINT32_MAX), 4);
    put_name(w, out, name, size, wide);
    w->size += w->header.len + size;
    w->count++;
}

bool zip_writer_add(struct zip_writer *w, struct slice name, struct slice data, uint32_t crc,
                    struct error *err)
{
    if (!write_local(w, name, data.len, crc, err) ||
        !w->out.writer.write(&w->out.writer, data, err))
        return false;
    add_directory_record(w, name, data.len, crc);
    return true;
}

bool zip_writer_begin(struct zip_writer *w, struct slice name, uint64_t size, struct error *err)
{
    return write_local(w, name, size, 0, err) && batch_writer_flush(&w->out, err);
}

bool zip_writer_end(struct zip_writer *w, struct slice name, uint64_t size, uint32_t crc,
                    struct error *err)
{
    char field[4];

    store_le(field, crc, sizeof field);
    if (!file_patch(&w->file, w->size + ZIP_LOCAL_CRC_AT, slice_of(field, sizeof field), err))
        return false;
    add_directory_record(w, name, size, crc);
    return true;
}

bool zip_writer_cancel(struct zip_writer *w, struct error *err)
{
    return file_truncate(&w->file, w->size, err);
}

static void put_zip64_end(struct zip_writer *w, uint64_t directory_size)
{
    struct buf *out = &w->directory;

    buf_add(out, SLICE(ZIP64_END_MAGIC));
    put(out, ZIP64_END_SIZE - 12, 8); /* what follows this field */
    put(out, MADE_ON_UNIX | VERSION_ZIP64, 2);
    put(out, VERSION_ZIP64, 2);
    put(out, 0, 8); /* two numbers of volumes */
    put(out, w->count, 8);
    put(out, w->count, 8);
    put(out, directory_size, 8);
    put(out, w->size, 8);

    buf_add(out, SLICE(ZIP64_LOCATOR_MAGIC));
    put(out, 0, 4);
    put(out, w->size + directory_size, 8);
    put(out, 1, 4); /* volumes */
}

bool zip_writer_finish(struct zip_writer *w, struct error *err)
{
    struct buf *out = &w->directory;
    uint64_t directory_size = out->len;

    if (w->count >= UINT16_MAX || w->size + directory_size >= UINT32_MAX)
        put_zip64_end(w, directory_size);
    buf_add(out, SLICE(ZIP_END_MAGIC));
    put(out, 0, 4); /* two numbers of volumes */
    put(out, MIN(w->count, UINT16_MAX), 2);
    put(out, MIN(w->count, UINT16_MAX), 2);
    put(out, MIN(directory_size, UINT32_MAX), 4);
    put(out, MIN(w->size, UINT32_MAX), 4);
    put(out, 0, 2); /* no comment */

    bool ok = buf_check(out, err) && batch_writer_flush(&w->out, err);
    ok = ok && file_write(&w->file, buf_slice(out), err);
    ok = ok && file_sync(&w->file, err);
    /* So that whoever reads it back gets what the medium holds. */
    posix_fadvise(w->file.fd, 0, 0, POSIX_FADV_DONTNEED);
    file_close(&w->file);
    return ok;
}

void zip_writer_free(struct zip_writer *w)
{
    file_close(&w->file);
    batch_writer_free(&w->out);
    buf_free(&w->header);
    buf_free(&w->directory);
}
