/* history.h: the jobs that tell what a pack's snapshots are, and how a tree differs from one. */
#ifndef ARCHIVIST_GCA_READ_HISTORY_H
#define ARCHIVIST_GCA_READ_HISTORY_H

#include "archivist/core/fs/exclude.h"
#include "archivist/core/instant.h"
#include "archivist/core/report.h"
#include "archivist/gca/gca.h"

struct gca_log_item {
    uint64_t number;
    struct instant time;
    uint64_t files, bytes;
};

/* Calls `visit` for each snapshot, oldest first. */
typedef void gca_log_visitor(void *context, const struct gca_log_item *item);
bool gca_log(const char *path, gca_log_visitor *visit, void *context, struct reporter *reporter,
             struct error *err);

/* What the tree has done since it was packed. */
enum gca_difference {
    GCA_ADDED,
    GCA_REMOVED,
    GCA_CHANGED,
    GCA_DIFFERENCES,
};

struct gca_diff_options {
    const char *pack, *dir;
    uint64_t snapshot; /* 0 for the newest */
    struct excludes excludes;
    unsigned jobs;
    struct medium *medium; /* for the pack */

    /* Called in the order of the paths. */
    void (*visit)(void *context, const char *path, enum gca_kind kind, enum gca_difference how);
    void *context;
};

struct gca_diff_result {
    uint64_t snapshot;
    uint64_t same_files;
    uint64_t counts[GCA_DIFFERENCES];
};

/* Reads every file on both sides. Damage to the snapshot, what cannot be read, and the fact that
 * there are differences are reported as errors. */
bool gca_diff(const struct gca_diff_options *options, struct reporter *reporter,
              struct gca_diff_result *result, struct error *err);

#endif
