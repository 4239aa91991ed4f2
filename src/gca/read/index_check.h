/* index_check.h: holds a manifest against its buckets' indexes. This is the light verification, and
 * comes before any blob is read. */
#ifndef ARCHIVIST_GCA_READ_INDEX_CHECK_H
#define ARCHIVIST_GCA_READ_INDEX_CHECK_H

#include "../format/manifest.h"

/* A zeroed pack is valid. */
struct gca_pack {
    uint64_t snapshot;     /* the one to load; 0 for the newest */
    bool ignores_unlisted; /* buckets that the manifest does not name are of no interest */
    struct gca_manifest manifest;
    ARRAY(struct gca_record *) files; /* in the order of their blobs */
    bool is_lone;                     /* only one bucket is of interest */
};

/* Looks at each bucket that has a wanted record, or has lost all its records. Marks the records
 * that faults concern, completes the others' checksums, and finds the resources, which it checks
 * `with_resources`. */
bool gca_check_indexes(struct gca_pack *pack, bool with_resources, struct reporter *reporter,
                       struct error *err);

/* How many of the pack's files, from this one on, are in its bucket. */
size_t gca_count_in_bucket(const struct gca_pack *pack, size_t first);

/* Whether bytes are gone, rather than forbidden to us or of a version that we cannot decode. */
bool gca_is_loss(const struct error *why);

/* Fails with FAULT_NOTHING_CHECKED if it has no record, and nothing shows that it never had. */
bool gca_check_not_empty(const struct gca_pack *pack, struct error *err);

void gca_pack_free(struct gca_pack *pack);

#endif
