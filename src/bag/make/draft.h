/* draft.h: a bag that is about to be made. All but its digests is settled before a file is read, so
 * whatever is wrong with the source or the options shows at once. */
#ifndef ARCHIVIST_BAG_MAKE_DRAFT_H
#define ARCHIVIST_BAG_MAKE_DRAFT_H

#include "archivist/bag/make/make.h"
#include "archivist/core/fs/dest.h"
#include "archivist/core/fs/tree.h"
#include "tag_files.h"

/* Zero it, then set the first members. */
struct bag_draft {
    const struct bag_make_options *options;
    struct reporter *reporter;
    const char *path;          /* of the bag, for findings */
    const char *serialisation; /* see profile_check.h */
    bool in_place;             /* so nothing can be left out */
    struct stat output;        /* what is being written, in case it lies in the source */

    struct dir source;
    struct tree_node top; /* the source itself, which becomes data/ */
    struct tree tree;     /* its symlinks are no part of the bag */
    uint64_t files;
    struct bag_tag_files tags;
    struct meter meter;
};

/* Lists the source, which is open, and prepares the tag files. The caller goes no further if an
 * error has been reported. */
bool bag_draft_prepare(struct bag_draft *draft, struct error *err);

/* For a draft that has become a bag. */
struct bag_make_result bag_draft_result(const struct bag_draft *draft);
void bag_draft_free(struct bag_draft *draft);

/* The mode and the time that a copy gets. Its owner can always enter and change a directory. */
struct attributes bag_attributes_of(const struct tree_node *node);

/* Whether a directory has bagit.txt, or what is left of a bag that has lost it. */
bool bag_looks_like_one(const struct dir *dir);

/* Fails unless a manifest of this version can name the file so that it is found again. */
bool bag_check_name(const char *path, unsigned version, struct error *err);

/* Fails with FAULT_CHANGED unless a new listing of `dir` shows the same files as `tree`. */
bool bag_check_unchanged(const struct dir *dir, const struct tree *tree, struct error *err);

#endif
