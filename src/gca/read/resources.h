/* resources.h: finds the dictionaries that a bucket's blobs are to be decoded with. */
#ifndef ARCHIVIST_GCA_READ_RESOURCES_H
#define ARCHIVIST_GCA_READ_RESOURCES_H

#include "../format/manifest.h"

/* Notes a resource of the index. Given the bucket's `file`, it also checks it, and lets an intact
 * spare stand in for the dictionary. */
bool gca_take_resource(struct gca_bucket *bucket, const char *name, const struct gca_extent *extent,
                       const struct file *file, struct error *err);

/* Without an index, looks where every writer puts them: before the first blob, and a spare after
 * the last. A wrong guess is harmless, since a file is then restored only if it matches its hash.
 */
void gca_guess_resources(struct gca_manifest *manifest, size_t position, const struct file *file,
                         const struct gca_extent *first, const struct gca_extent *last);

/* What a summary says of the bucket's resource of this name, or NULL. */
const struct gca_declared_resource *gca_find_declared(const struct gca_manifest *manifest,
                                                      size_t position, const char *name);

/* Fails unless these bytes of a file match their checksums. */
bool gca_check_extent(const struct file *file, const struct gca_extent *extent, struct error *err);

#endif
