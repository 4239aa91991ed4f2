#include "zip_writer.h"

#include <fcntl.h>
#include <time.h>

#include "zip.h"
#include "zip_records.h"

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

static struct zip_header header_of(const struct zip_writer *w, struct slice name, uint64_t size,
                                   uint32_t crc)
{
    return (struct zip_header){ .name = name,
                                .offset = w->size,
                                .stored_size = size,
                                .size = size,
                                .crc = crc,
                                .dos_time = w->dos_time,
                                .flags = ZIP_FLAG_UTF8,
                                .method = ZIP_STORED };
}

static bool write_local(struct zip_writer *w, struct slice name, uint64_t size, uint32_t crc,
                        struct error *err)
{
    const struct zip_header header = header_of(w, name, size, crc);

    buf_clear(&w->header);
    zip_put_local(&w->header, &header);
    return buf_check(&w->header, err) &&
           w->out.writer.write(&w->out.writer, buf_slice(&w->header), err);
}

static void add_directory_record(struct zip_writer *w, struct slice name, uint64_t size,
                                 uint32_t crc)
{
    const struct zip_header header = header_of(w, name, size, crc);

    zip_put_central(&w->directory, &header);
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

bool zip_writer_finish(struct zip_writer *w, struct error *err)
{
    struct buf *out = &w->directory;

    zip_put_end(out, w->count, w->size);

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
