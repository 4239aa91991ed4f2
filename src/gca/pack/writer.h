/* writer.h: writes a pack's files, one after another: each content once, into a run of buckets of
 * about equal shares of the input, and each name into the manifest. */
#ifndef ARCHIVIST_GCA_PACK_WRITER_H
#define ARCHIVIST_GCA_PACK_WRITER_H

#include "archivist/core/map.h"
#include "encoder.h"
#include "reuse.h"

/* Zero it, then set the first members and begin it. */
struct gca_writer {
    const struct dir *dir;
    uint64_t buckets;           /* how many to make */
    uint64_t total_weight;      /* the gca_bucket_weight() of all files together */
    struct slice dictionary;    /* may be empty */
    struct gca_encoder encoder; /* for large files */
    bool second_thread;

    /* For an update of a pack. */
    struct gca_reuse *reuse;
    struct writer *manifest_out; /* in place of a file */
    unsigned first_bucket;

    /* What has been written. */
    struct gca_totals totals;
    uint64_t duplicates, bucket_bytes;
    struct map old_buckets; /* the numbers of those that it has pointed at */

    struct file manifest_file;
    struct gca_manifest_writer manifest;
    struct gca_bucket_writer bucket;
    struct gca_extent dictionary_extent;
    uint64_t weight_so_far;
    struct map contents;
    struct gca_lookups lookups;
    ARRAY(struct gca_blob_location) locations;
};

/* Even an empty file takes some room. */
static inline uint64_t gca_bucket_weight(uint64_t size)
{
    return size + 256;
}

struct gca_new_file {
    const char *path;
    uint64_t size;
    struct attributes attributes;
    struct gca_stored stored;
};

bool gca_writer_begin(struct gca_writer *writer, const struct attributes *root, struct error *err);

/* Adds a symlink or, if `target` is NULL, a directory. */
bool gca_write_node(struct gca_writer *writer, const char *path, const char *target,
                    const struct attributes *attributes, struct error *err);

/* Adds a file that gca_encode_small() has made this blob of. */
bool gca_write_small(struct gca_writer *writer, struct gca_new_file *file, struct slice blob,
                     struct error *err);

/* After a failure of the source, which err->path names, the writer is as it was. */
bool gca_write_large(struct gca_writer *writer, struct gca_new_file *file,
                     const struct source *source, struct error *err);

/* Adds a file whose blob an earlier snapshot has stored. */
bool gca_write_stored(struct gca_writer *writer, const struct gca_new_file *file,
                      struct error *err);

/* The first completes and syncs the buckets, and the second all files. */
bool gca_writer_end_buckets(struct gca_writer *writer, struct error *err);
bool gca_writer_finish(struct gca_writer *writer, struct error *err);
void gca_writer_free(struct gca_writer *writer);

#endif
