/* edit.h: the jobs that add a version to an item. Neither publishes anything once an error has
 * been reported, except that a write which mends part of a damaged item reports the rest. */
#ifndef ARCHIVIST_BAG_BENDO_EDIT_H
#define ARCHIVIST_BAG_BENDO_EDIT_H

#include "archivist/bag/bag.h"
#include "archivist/core/fs/exclude.h"
#include "archivist/core/report.h"

struct bag_edit_options {
    const char *store, *item;
    const char *creator, *note;
    uint64_t bundle_size;     /* a new bundle starts once this many bytes of blobs are in one */
    struct excludes excludes; /* for bag_write(), within each directory given */
    unsigned jobs;
};

struct bag_edit_result {
    uint64_t version;      /* 0 if none was published */
    uint64_t files;        /* given to bag_write() */
    uint64_t blobs, bytes; /* written, be they new or moved */
    uint64_t mended;       /* of those, stored afresh in place of a bad copy */
    uint64_t deleted;
    uint64_t bundles, removed_bundles;
};

/* With `set`, the version has no slots but those of `paths`. */
bool bag_write(const struct bag_edit_options *options, const char *const *paths, size_t count,
               bool set, struct reporter *reporter, struct bag_edit_result *result,
               struct error *err);

/* With `force`, files that item-info.json does not know may go with the bundles that hold them. */
bool bag_delete(const struct bag_edit_options *options, const uint64_t *blobs, size_t count,
                bool force, struct reporter *reporter, struct bag_edit_result *result,
                struct error *err);

#endif
