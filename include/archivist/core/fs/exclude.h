/* exclude.h: the patterns by which a user leaves paths out of a tree walk. */
#ifndef ARCHIVIST_CORE_FS_EXCLUDE_H
#define ARCHIVIST_CORE_FS_EXCLUDE_H

#include "archivist/core/report.h"

/* As in .gitignore: a pattern without a slash inside it matches a name at any depth, one that ends
 * in a slash matches only directories, one that starts with "!" takes a path back in, and the last
 * that matches decides. As in tar, a pattern may also start with a path of the root itself, unless
 * the root holds a path of that spelling too. A zeroed struct excludes nothing. */
struct excludes {
    const char *const *globs; /* borrowed */
    size_t count;
    bool one_file_system; /* for tree_walk(): enter no mount point */
};

/* The patterns, as they apply below some root. A zeroed excluder is valid. */
struct excluder {
    ARRAY(struct exclude_rule) rules;
    bool left_out_dir; /* so far */
};

/* May be called again, with the same patterns, for another root. */
bool excluder_start(struct excluder *excluder, const struct excludes *excludes, const char *root,
                    struct error *err);

/* `path` is relative to the root. */
bool excluder_match(struct excluder *excluder, const char *path, bool is_dir);

/* Warns of each pattern that has matched nothing below any root, if it names a path or there is a
 * likely cause, and of each "!" that a later pattern has always overruled. `root` may be NULL. */
void excluder_warn_unused(const struct excluder *excluder, const char *root,
                          struct reporter *reporter);
void excluder_free(struct excluder *excluder);

#endif
