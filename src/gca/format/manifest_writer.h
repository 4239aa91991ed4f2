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
};

/* A zeroed writer is valid. */
struct gca_manifest_writer {
    struct file file;
    struct buf unwritten;
    struct json_writer json;
    struct hasher hasher;
};

bool gca_manifest_begin(struct gca_manifest_writer *m, const struct dir *dir,
                        const struct attributes *root, bool has_dictionary, struct error *err);
bool gca_manifest_put_file(struct gca_manifest_writer *m, const char *path, uint64_t size,
                           const struct attributes *attributes, const struct gca_stored *stored,
                           struct error *err);

/* A symlink or, if `target` is NULL, a directory. */
bool gca_manifest_put_node(struct gca_manifest_writer *m, const char *path, const char *target,
                           const struct attributes *attributes, struct error *err);
bool gca_manifest_put_not_packed(struct gca_manifest_writer *m, const char *path,
                                 const char *reason, struct error *err);

/* Declares a bucket's zstd dictionary. */
bool gca_manifest_put_summary(struct gca_manifest_writer *m, unsigned bucket,
                              const struct sha256 *dictionary, struct error *err);

/* Seals and syncs. */
bool gca_manifest_finish(struct gca_manifest_writer *m, struct error *err);
void gca_manifest_writer_free(struct gca_manifest_writer *m);

#endif
