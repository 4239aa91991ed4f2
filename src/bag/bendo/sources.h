/* sources.h: the files that a write is given, and the slots that they are to fill. */
#ifndef ARCHIVIST_BAG_BENDO_SOURCES_H
#define ARCHIVIST_BAG_BENDO_SOURCES_H

#include "archivist/core/fs/tree.h"
#include "archivist/core/map.h"

struct bag_source {
    const char *root; /* the directory that its slot is relative to; NULL if it was given alone */
    char *path;       /* if it was given alone, with symlinks resolved */
    size_t slot;      /* see bag_source_slot() */
    uint64_t size;
};

/* A zeroed list is valid. */
struct bag_sources {
    struct excludes excludes; /* may be set before anything is added */
    struct excluder excluder;
    ARRAY(struct bag_source) files;
    struct map slots;
    struct buf names;
    uint64_t bytes;
};

/* Adds a file, or the files below a directory but for those in `store`. Reports as an error what
 * cannot be stored, and as a warning what is skipped. */
bool bag_sources_add(struct bag_sources *sources, const char *path, const struct stat *store,
                     struct reporter *reporter, struct error *err);
void bag_sources_free(struct bag_sources *sources);

static inline const char *bag_source_slot(const struct bag_sources *sources,
                                          const struct bag_source *file)
{
    return sources->names.data + file->slot;
}

/* What one thread needs to open them. A zeroed opener is valid. */
struct bag_source_opener {
    const char *root;
    struct dir dir;
    struct subdir cursor;
};

bool bag_source_open(struct bag_source_opener *opener, const struct bag_sources *sources,
                     const struct bag_source *file, struct source *source, struct error *err);
void bag_source_opener_close(struct bag_source_opener *opener);

#endif
