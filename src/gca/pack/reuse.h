/* reuse.h: the blobs that a pack has already, and whether an update may rely on one. */
#ifndef ARCHIVIST_GCA_PACK_REUSE_H
#define ARCHIVIST_GCA_PACK_REUSE_H

#include "../format/lookup.h"
#include "../format/manifest_writer.h"
#include "../read/file_reader.h"

/* Zero it, then set the first members. */
struct gca_reuse {
    const struct gca_pack *pack; /* whose indexes have been checked */
    struct reporter *reporter;

    bool is_listed;
    struct map by_content, by_blob; /* to positions in `blobs` */
    ARRAY(struct gca_old_blob) blobs;
    struct gca_lookups lookups;
    struct gca_file_reader reader;
};

/* Whether a record's blob is one that a new manifest could point at. */
bool gca_is_reusable(const struct gca_manifest *manifest, const struct gca_record *record);
struct gca_stored gca_stored_of(const struct gca_manifest *manifest,
                                const struct gca_record *record);

/* Points `stored`, which describes a new blob, at an old one with the same content: one of the
 * newest snapshot, or the very same bytes in an earlier one. That blob is checked first, and
 * reported if it is damaged. */
bool gca_reuse_blob(struct gca_reuse *reuse, const char *path, struct gca_stored *stored,
                    bool *found, struct error *err);
void gca_reuse_free(struct gca_reuse *reuse);

#endif
