/* zip_writer.h: writes a zip of stored entries, using Zip64 only where a number needs it. */
#ifndef ARCHIVIST_BAG_CONTAINER_ZIP_WRITER_H
#define ARCHIVIST_BAG_CONTAINER_ZIP_WRITER_H

#include "archivist/core/fs/file.h"
#include "archivist/core/instant.h"

/* A zeroed writer is closed. */
struct zip_writer {
    struct file file;
    struct batch_writer out;
    struct buf header, directory;
    uint64_t size, count; /* of the finished entries */
    uint32_t dos_time;
};

bool zip_writer_open(struct zip_writer *w, const struct dir *dir, const char *name,
                     struct instant time, struct error *err);

bool zip_writer_add(struct zip_writer *w, struct slice name, struct slice data, uint32_t crc,
                    struct error *err);

/* For a long entry: begin it, write exactly `size` bytes to w->file, and end or cancel it. */
bool zip_writer_begin(struct zip_writer *w, struct slice name, uint64_t size, struct error *err);
bool zip_writer_end(struct zip_writer *w, struct slice name, uint64_t size, uint32_t crc,
                    struct error *err);
bool zip_writer_cancel(struct zip_writer *w, struct error *err);

/* Writes the directory, and syncs and closes the file. */
bool zip_writer_finish(struct zip_writer *w, struct error *err);
void zip_writer_free(struct zip_writer *w);

#endif
