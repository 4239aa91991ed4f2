/* bucket_writer.h: writes one bucket file after another. */
#ifndef ARCHIVIST_GCA_FORMAT_BUCKET_WRITER_H
#define ARCHIVIST_GCA_FORMAT_BUCKET_WRITER_H

#include "archivist/core/fs/file.h"
#include "archivist/core/stream/compress.h"
#include "index.h"

/* A zeroed writer is closed. */
struct gca_bucket_writer {
    struct file file;
    struct batch_writer blobs; /* write here, or flush this and use the file */
    uint64_t size;             /* of the blobs that have been entered */
    uint64_t entries, name_bytes;

    struct buf line, index;
    struct buf_writer to_index;
    struct compressor compressor;
    struct hasher hasher;
};

bool gca_bucket_open(struct gca_bucket_writer *b, const struct dir *dir, const char *name,
                     struct error *err);

/* Enters in the index the blob that has just been written, and sets its offset. */
bool gca_bucket_add_entry(struct gca_bucket_writer *b, const char *name, bool is_resource,
                          struct gca_extent *extent, struct error *err);

/* Takes back what has been written since the last entry. */
bool gca_bucket_rewind(struct gca_bucket_writer *b, struct error *err);

/* Adds the index, syncs and closes. Afterwards `size` is that of the file. */
bool gca_bucket_finish(struct gca_bucket_writer *b, struct error *err);
void gca_bucket_writer_free(struct gca_bucket_writer *b);

#endif
