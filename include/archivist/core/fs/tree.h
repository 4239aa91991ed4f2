/* tree.h: lists a directory tree that is to be archived, and reads its files. */
#ifndef ARCHIVIST_CORE_FS_TREE_H
#define ARCHIVIST_CORE_FS_TREE_H

#include "archivist/core/fs/attributes.h"
#include "archivist/core/fs/exclude.h"
#include "archivist/core/fs/subdir.h"
#include "archivist/core/map.h"
#include "archivist/core/report.h"

enum {
    TREE_PATH_MAX = 16 * 1024
};

struct tree_node {
    size_t path; /* see tree_path() */
    uint64_t size;
    uint64_t inode;
    struct instant modified;
    struct instant changed; /* its status, which no program can set back */
    mode_t mode;            /* of a regular file, a directory or a symlink */
    struct owner_ids owner;
    uint32_t link_group; /* from 1, for a file that has several names in the tree */
};

/* All but its path and its link group. */
struct tree_node tree_node_of(const struct stat *info);

/* The order depends on the names alone: a directory's entries, sorted bytewise, and then the
 * contents of each subdirectory in turn. A zeroed tree is valid. */
struct tree {
    ARRAY(struct tree_node) nodes;
    struct buf paths;
    uint64_t bytes;        /* in regular files */
    struct map unreadable; /* the paths that could not be listed or examined; the root is "" */
};

struct tree_walk {
    const struct dir *root;
    struct reporter *reporter;

    /* May be NULL. A directory that is left out is not entered. */
    bool (*leave_out)(void *context, const char *path, const struct stat *info);
    void *context;
    struct excludes excludes;
    struct excluder *excluder; /* for walks that share `excludes`, whose caller warns; or NULL */
    bool shallow;              /* enter no directory */
    bool may_lose_names;       /* one that goes while it is listed is no error */
    bool may_not_stop;         /* deaf to a request to stop, as a walk that cleans up must be */
};

/* What cannot be listed is reported as an error, and as a warning a socket, pipe or device, or a
 * pattern that did nothing. Follows no symlink. */
bool tree_walk(struct tree *tree, const struct tree_walk *walk, struct error *err);
void tree_free(struct tree *tree);

/* Whether `path` is at or below one that could not be listed or examined. If so, that the tree
 * lacks it does not show that it is missing. */
bool tree_is_unreadable(const struct tree *tree, struct slice path);

/* Relative to the root. */
static inline const char *tree_path(const struct tree *tree, const struct tree_node *node)
{
    return tree->paths.data + node->path;
}

/* A regular file that must stay the same while it is read. A zeroed source is closed. */
struct source {
    struct file file;
    struct stat info;
    bool *grew; /* may be set once it is open: see source_reader */
};

/* Does not follow a symlink at `name`. What is no longer a regular file is FAULT_CHANGED. */
bool source_open(struct source *source, const struct dir *dir, const char *name, struct error *err);

static inline uint64_t source_size(const struct source *source)
{
    return (uint64_t)source->info.st_size;
}

bool source_has_holes(const struct source *source);

/* The permissions for a copy that is to have no ACL, and to be no more open. */
mode_t source_mode_without_acl(const struct source *source);

/* Tells the user what was stored of a file that grew. */
void source_warn_grown(struct reporter *reporter, const char *path, uint64_t size);

/* Gives exactly source_size() bytes, from the start. Before it gives the last of them it makes
 * sure that the file is as it was when opened, and otherwise fails with FAULT_CHANGED. If the
 * source has `grew`, a file that has only been appended to passes, and sets that. */
struct source_reader {
    struct reader reader;
    const struct source *source;
    struct range_reader range;
    uint64_t given;
    uint32_t crc; /* of those bytes, if the file may grow */
};
struct source_reader source_reader(const struct source *source);

#endif
