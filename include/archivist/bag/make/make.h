/* make.h: the jobs that make a BagIt bag, and that change one. None of them changes anything once
 * an error has been reported. */
#ifndef ARCHIVIST_BAG_MAKE_MAKE_H
#define ARCHIVIST_BAG_MAKE_MAKE_H

#include "archivist/bag/bagit/profile.h"
#include "archivist/core/fs/exclude.h"
#include "archivist/core/fs/medium.h"

struct bag_make_options {
    unsigned kinds;          /* the HASH_BITs of the manifests asked for; may be none */
    const char *const *info; /* each "LABEL: VALUE" */
    size_t info_count;
    const struct bag_profile *profile; /* may be NULL */
    unsigned jobs;

    struct excludes excludes; /* for bag_create() */
    struct medium *medium;    /* for reading a bag that exists; may be NULL */
    bool accept_changes;      /* for bag_update() */
};

struct bag_make_result {
    bool done;
    uint64_t files, bytes; /* of the payload */
    unsigned kinds;        /* of its manifests */
    uint64_t written;      /* tag files and manifests */
    uint64_t changes;      /* that were accepted */
};

/* The ending of `out` tells a tar or a zip from a folder. It appears whole or not at all. */
bool bag_create(const struct bag_make_options *options, const char *source, const char *out,
                struct reporter *reporter, struct bag_make_result *result, struct error *err);

/* Writes a tar to `out`, which leads to the descriptor `fd`. After a failure the stream has no
 * manifest, or is cut short. */
bool bag_create_stream(const struct bag_make_options *options, const char *source,
                       struct writer *out, int fd, struct reporter *reporter,
                       struct bag_make_result *result, struct error *err);

/* These two first clear up after a run that was killed. */
bool bag_create_in_place(const struct bag_make_options *options, const char *path,
                         struct reporter *reporter, struct bag_make_result *result,
                         struct error *err);
bool bag_update(const struct bag_make_options *options, const char *path, struct reporter *reporter,
                struct bag_make_result *result, struct error *err);

#endif
