/* sync.h: the jobs that write to a repository. Each takes the lock, and first repairs whatever an
 * interrupted run left. When one fails, what it stored until then is kept. */
#ifndef ARCHIVIST_PLC_SYNC_SYNC_H
#define ARCHIVIST_PLC_SYNC_SYNC_H

#include "archivist/core/hash/hash.h"
#include "archivist/core/net/http.h"
#include "archivist/core/stream/stream.h"
#include "archivist/plc/plc.h"

enum {
    PLC_RATE_WINDOW = 300,  /* seconds */
    PLC_RATE_DEFAULT = 400, /* requests in that window; the directory allows 500 */
};

struct plc_sync_options {
    const char *dir;
    const char *origin;       /* NULL for the index's or, in a new repository, the next */
    const char *usual_origin; /* NULL for the default; empty if there is none */
    struct http_options http;
    uint64_t max_ops, max_bundles; /* 0 for no limit */
    bool follow;                   /* go on until interrupted, which is then no failure */
    unsigned interval;             /* seconds between rounds when following */
    unsigned jobs;
};

struct plc_sync_result {
    bool opened;              /* the other figures mean something */
    uint64_t fetched, sealed; /* by this run: operations, and bundles */
    uint64_t bundles, pending;
    struct digest head;
    bool caught_up;
};

/* Fills the mempool from the directory. */
bool plc_fetch(const struct plc_sync_options *options, struct reporter *reporter,
               struct plc_sync_result *result, struct error *err);

/* Fills the mempool from JSON Lines, which may be compressed. `name` is for messages. */
bool plc_import(const struct plc_sync_options *options, struct reader *dump, const char *name,
                struct reporter *reporter, struct plc_sync_result *result, struct error *err);

/* Seals every full bundle in the mempool. */
bool plc_bundle(const struct plc_sync_options *options, struct reporter *reporter,
                struct plc_sync_result *result, struct error *err);

/* Fetches and seals in turn. */
bool plc_sync(const struct plc_sync_options *options, struct reporter *reporter,
              struct plc_sync_result *result, struct error *err);

struct plc_rebuild_options {
    const char *dir;
    const char *origin; /* NULL for the old index's, or else the bundles' */
    bool force;         /* even if the old index vouches for other bundles than these */
    unsigned jobs;
};

struct plc_rebuild_result {
    bool written; /* false if faults were reported */
    uint64_t bundles;
    struct digest head;
    struct plc_name old_index; /* where it was kept; empty if there was none */
};

/* Makes a new index from the bundle files. Changes nothing unless all of them are sound. */
bool plc_rebuild(const struct plc_rebuild_options *options, struct reporter *reporter,
                 struct plc_rebuild_result *result, struct error *err);

#endif
