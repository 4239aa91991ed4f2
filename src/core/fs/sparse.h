/* sparse.h: writes a new file, and leaves a hole for each block of zeros. */
#ifndef ARCHIVIST_CORE_FS_SPARSE_H
#define ARCHIVIST_CORE_FS_SPARSE_H

#include "archivist/core/fs/file.h"

struct sparse_writer {
    struct writer writer;
    struct file *file;
    uint64_t size, skipped;
};
struct sparse_writer sparse_writer(struct file *file);

/* Gives the file its full length, and tells whether the file system has filled the holes in. */
bool sparse_writer_finish(struct sparse_writer *sparse, bool *filled, struct error *err);

#endif
