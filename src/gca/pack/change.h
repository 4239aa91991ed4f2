/* change.h: changes a pack in place, in one step as far as readers and crashes can tell.
 *
 * New files are written in a work directory. A journal then lists them, and the files that they
 * make needless. They get their names, the manifest is replaced, and the needless ones go. Whoever
 * finds a journal sees from the manifest's seal which of the two lists is to be removed. */
#ifndef ARCHIVIST_GCA_PACK_CHANGE_H
#define ARCHIVIST_GCA_PACK_CHANGE_H

#include "../format/rewrite.h"
#include "archivist/core/fs/privacy.h"

/* A zeroed change can be ended. */
struct gca_change {
    struct gca_manifest *old;
    struct buf old_text;    /* see gca_change_read_old() */
    uint64_t next_bucket;   /* the first number that is free */
    struct staged_dir work; /* new buckets are written here */
    struct privacy privacy; /* of new files; it starts as the old manifest's */

    struct dir lock;
    struct buf added, retired; /* names, with NULs */
    struct sha256 seal;        /* of the new manifest */
};

/* Locks the pack, loads its manifest into the zeroed `old`, and clears up after a writer that died.
 * Fails if the manifest is damaged. */
bool gca_change_begin(struct gca_change *change, struct gca_manifest *old, const char *path,
                      struct reporter *reporter, struct error *err);

/* Frees the old manifest's records and reads its text, so that the two are never in memory
 * together. */
bool gca_change_read_old(struct gca_change *change, struct error *err);

/* `name` is from the top of the pack. The first takes a synced file of the work directory. */
void gca_change_add(struct gca_change *change, const char *name);
void gca_change_retire(struct gca_change *change, const char *name);

/* Adds the file of an earlier snapshot, and sets its hash. */
bool gca_change_put_earlier(struct gca_change *change, struct slice text,
                            struct gca_snapshot *snapshot, struct error *err);

/* Makes the new manifest of `text`, and its spare, and commits. `base` is the text of the last
 * earlier snapshot in how.history. After a failure the pack is as it was, or as it was to be. */
bool gca_change_commit(struct gca_change *change, struct slice text, struct gca_rewrite how,
                       struct slice base, struct error *err);
void gca_change_end(struct gca_change *change);

/* Replaces at once a file at the top that no manifest names. */
bool gca_change_put_aside(struct gca_change *change, const char *name, struct slice bytes,
                          struct error *err);

/* Fails, for a pack whose damage has been reported. */
bool gca_refuse_damaged(const struct gca_manifest *manifest, struct error *err);

/* Writes and syncs a file in a directory that is not yet published. */
bool gca_write_new_file(const struct dir *dir, const char *name, struct slice bytes,
                        struct error *err);

/* The bytes of a pack's own files, which `dir` is the top of. */
bool gca_size_on_disk(const struct dir *dir, uint64_t *bytes, struct error *err);

#endif
