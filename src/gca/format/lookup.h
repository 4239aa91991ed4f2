/* lookup.h: how gcc-ocf finds a record's entry in an index: by its name; else the one entry whose
 * name ends in it; and only then by its place. A file that shares another's blob may so be held
 * against the wrong entry, and the pack be called damaged. */
#ifndef ARCHIVIST_GCA_FORMAT_LOOKUP_H
#define ARCHIVIST_GCA_FORMAT_LOOKUP_H

#include "archivist/core/fs/dir.h"
#include "archivist/core/map.h"

/* For one bucket. A zeroed lookup is valid. */
struct gca_lookup {
    const struct map *only; /* if set, no other paths than its keys will be asked about */
    struct map names, endings;
};

bool gca_lookup_add(struct gca_lookup *lookup, struct slice rel, uint64_t offset,
                    struct error *err);

/* Adds all entries of a bucket's index. */
bool gca_lookup_load(struct gca_lookup *lookup, const struct dir *dir, const char *name,
                     struct error *err);

/* Whether gcc-ocf would take another entry for a record with this path and offset. */
bool gca_lookup_misleads(const struct gca_lookup *lookup, struct slice path, uint64_t offset);
void gca_lookup_free(struct gca_lookup *lookup);

/* For any number of finished buckets, each read when it is first asked about. A zeroed struct is
 * valid. */
struct gca_lookups {
    struct map buckets;
    ARRAY(struct gca_lookup) loaded;
};

/* Sets *may if a record with this path can point at the blob. A bucket whose index is damaged has
 * none to share. */
bool gca_may_share(struct gca_lookups *lookups, const struct dir *dir, const char *bucket,
                   const char *path, uint64_t offset, bool *may, struct error *err);
void gca_lookups_free(struct gca_lookups *lookups);

#endif
