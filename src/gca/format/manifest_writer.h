/* manifest_writer.h: writes a manifest, a line at a time, and seals it. */
#ifndef ARCHIVIST_GCA_FORMAT_MANIFEST_WRITER_H
#define ARCHIVIST_GCA_FORMAT_MANIFEST_WRITER_H

#include "archivist/core/json/writer.h"
#include "manifest.h"

/* A file's content as it is stored. */
struct gca_stored {
    struct gca_extent extent;
    struct sha256 content;
    unsigned bucket;
    const char *archive; /* NULL for that bucket's usual name */
};

/* A zeroed writer is valid. */
struct gca_manifest_writer {
    struct writer *out;
    uint64_t records;
    struct sha256 seal; /* once it is finished */

    struct attributes top;
    struct buf unwritten;
    struct json_writer json;
    struct hasher hasher;
};

/* The second also writes our header. */
void gca_manifest_start(struct gca_manifest_writer *m, struct writer *out);
bool gca_manifest_begin(struct gca_manifest_writer *m, struct writer *out,
                        const struct gca_header *header, struct error *err);

/* Leaves out the hashes that are unknown, and the size with that of the content. */
bool gca_manifest_put_file(struct gca_manifest_writer *m, const char *path, uint64_t size,
                           const struct attributes *attributes, const struct gca_stored *stored,
                           struct error *err);

/* A symlink or, if `target` is NULL, a directory. */
bool gca_manifest_put_node(struct gca_manifest_writer *m, const char *path, const char *target,
                           const struct attributes *attributes, struct error *err);
bool gca_manifest_put_not_packed(struct gca_manifest_writer *m, const char *path,
                                 const char *reason, struct error *err);

struct gca_named_hash {
    const char *name;
    struct sha256 sha256;
};

/* Declares a bucket's resources. */
bool gca_manifest_put_summary(struct gca_manifest_writer *m, unsigned bucket,
                              const struct gca_named_hash *resources, size_t count,
                              struct error *err);

/* Declares those that another manifest declares for the bucket, if any. */
bool gca_manifest_copy_summary(struct gca_manifest_writer *m, const struct gca_manifest *from,
                               uint64_t bucket, struct error *err);
bool gca_manifest_put_history(struct gca_manifest_writer *m, const struct gca_history *history,
                              struct error *err);

/* Copies a trimmed line. */
bool gca_manifest_put_line(struct gca_manifest_writer *m, struct slice line, struct error *err);

/* Each ends it, and the second seals it. */
bool gca_manifest_flush(struct gca_manifest_writer *m, struct error *err);
bool gca_manifest_finish(struct gca_manifest_writer *m, struct error *err);
void gca_manifest_writer_free(struct gca_manifest_writer *m);

#endif
