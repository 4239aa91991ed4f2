/* layout.h: the blobs and resources that a bucket should hold, and where. */
#ifndef ARCHIVIST_GCA_REPAIR_LAYOUT_H
#define ARCHIVIST_GCA_REPAIR_LAYOUT_H

#include "../read/index_check.h"

struct gca_piece {
    struct gca_extent extent;
    const struct gca_record *record; /* NULL for a resource, or a blob of a lost snapshot */
    const char *name;                /* in the manifest's memory; of a resource, may be NULL */
};

/* A bucket, and its records in the order of their blobs. */
struct gca_bucket_view {
    const struct gca_manifest *manifest;
    size_t position;
    struct gca_record *const *records;
    size_t count; /* not 0 */
};

/* Of the bucket whose records start at this place in the pack's files. */
struct gca_bucket_view gca_view_bucket(const struct gca_pack *pack, size_t first);

/* A zeroed layout is empty and valid. */
struct gca_layout {
    ARRAY(struct gca_piece) pieces; /* in order, none within another */
    uint64_t end;                   /* of the last */
    uint64_t index_start, size;     /* of the file, if it comes from an index */
};

/* Appends a piece, unless it starts before the end. */
bool gca_layout_add(struct gca_layout *layout, struct gca_piece piece, struct error *err);

enum gca_agreement {
    GCA_UNREADABLE,
    GCA_DISAGREES,
    GCA_AGREES,
};

/* From the index of the bucket file at `path`. The layout is of use only if that agrees with the
 * records. */
bool gca_layout_read(struct gca_layout *layout, const struct gca_bucket_view *view,
                     const char *path, enum gca_agreement *agreement, struct error *err);

/* From the manifest alone. */
bool gca_layout_infer(struct gca_layout *layout, const struct gca_bucket_view *view,
                      struct error *err);

/* Whether the pieces follow one another from the file's first byte. */
bool gca_layout_is_gapless(const struct gca_layout *layout);
void gca_layout_free(struct gca_layout *layout);

#endif
