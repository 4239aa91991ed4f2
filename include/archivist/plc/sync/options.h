/* options.h: what the jobs that extend a repository are given, and what they give back. */
#ifndef ARCHIVIST_PLC_SYNC_OPTIONS_H
#define ARCHIVIST_PLC_SYNC_OPTIONS_H

#include "archivist/plc/format/index.h"

struct plc_sync_options {
    const char *dir;
    const char *origin;       /* NULL for the index's or, in a new repository, the next */
    const char *usual_origin; /* NULL for the default; empty if there is none */
    struct http_options http;
    uint64_t max_ops, max_bundles; /* 0 for no limit */
    bool follow;                   /* go on until interrupted, which is then no failure */
    unsigned interval;             /* seconds between rounds when following */
    unsigned jobs;

    uint64_t settle; /* seconds within which an operation may appear behind later ones */
    bool sequenced;  /* begin a sequenced archive; one that is so already needs no telling */
    bool allow_gap;  /* take a dump that starts past the archive's end */

    /* Called once new bundles are durable, to update what is derived from them. May be NULL. */
    void (*on_sealed)(const struct dir *dir, const struct plc_index *index, unsigned jobs,
                      struct reporter *reporter);

    /* When following: called before each wait, with the count fetched so far. May be NULL. */
    void (*on_round)(void *context, uint64_t fetched);
    void *context;
};

struct plc_sync_result {
    bool opened;              /* the other figures mean something */
    uint64_t fetched, sealed; /* by this run: operations, and bundles */
    uint64_t bundles, pending;
    struct digest head;
    bool caught_up;
    uint64_t unsettled; /* full bundles that were not sealed, because they have yet to settle */
};

#endif
