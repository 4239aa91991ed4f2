/* bucket_writer.h: writes one bucket file after another. */
#ifndef ARCHIVIST_GCA_FORMAT_BUCKET_WRITER_H
#define ARCHIVIST_GCA_FORMAT_BUCKET_WRITER_H

#include "archivist/core/fs/file.h"
#include "archivist/core/stream/compress.h"
#include "index.h"
#include "lookup.h"

/* A zeroed writer is closed. */
struct gca_bucket_writer {
    struct file file;
    struct batch_writer blobs; /* write here, or flush this and use the file */
    uint64_t size;             /* of the blobs that have been entered */
    uint64_t entries, name_bytes;

    struct buf unindexed; /* the members of that list so far */
    struct buf rels;      /* for each entry: its offset, its `rel` and a NUL */
    struct map sharers;   /* from their paths to positions in `shared` */
    ARRAY(struct gca_extent) shared;
    struct buf line, index;
    struct buf_writer to_index;
    struct compressor compressor;
    struct hasher hasher;
};

bool gca_bucket_open(struct gca_bucket_writer *b, const struct dir *dir, const char *name,
                     struct error *err);

/* For an index alone, in place of opening a file. */
bool gca_bucket_start_index(struct gca_bucket_writer *b, struct error *err);

/* Notes in the next trailer a name that has no entry, so that it outlives the manifest: a file that
 * shares `blob`, a symlink to `target` or, without either, a directory. Notes beyond
 * GCA_UNINDEXED_MAX are dropped, which the count of records in the last trailer shows. */
void gca_bucket_note_name(struct gca_bucket_writer *b, const char *path, const struct sha256 *blob,
                          const char *target);

/* Enters in the index the blob that has just been written, and sets its offset. */
bool gca_bucket_add_entry(struct gca_bucket_writer *b, const char *name, bool is_resource,
                          struct gca_extent *extent, struct error *err);

/* Notes a file whose blob is in this bucket, perhaps under another name. If gcc-ocf would hold it
 * against the wrong entry, it gets an alias at the end of the index. */
bool gca_bucket_note_sharer(struct gca_bucket_writer *b, const char *path,
                            const struct gca_extent *extent, struct error *err);

/* Takes back what has been written since the last entry. */
bool gca_bucket_rewind(struct gca_bucket_writer *b, struct error *err);

/* What a trailer says of the pack. */
struct gca_bucket_end {
    bool sealed, lists_unindexed;
    bool is_last;
    uint64_t records; /* if it is */
};

/* Leaves the index and the footer in `index`. */
bool gca_bucket_end_index(struct gca_bucket_writer *b, struct gca_bucket_end end,
                          struct error *err);

/* Adds the index, syncs and closes. Afterwards `size` is that of the file. */
bool gca_bucket_finish(struct gca_bucket_writer *b, struct gca_bucket_end end, struct error *err);
void gca_bucket_writer_free(struct gca_bucket_writer *b);

#endif
