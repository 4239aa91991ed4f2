/* rebuild.h: making plc_bundles.json anew. Takes the lock. */
#ifndef ARCHIVIST_PLC_REPO_REBUILD_H
#define ARCHIVIST_PLC_REPO_REBUILD_H

#include "archivist/core/hash/hash.h"
#include "archivist/core/report.h"
#include "archivist/plc/plc.h"

struct plc_rebuild_options {
    const char *dir;
    const char *origin; /* NULL for the old index's, or else the bundles' */
    bool force;         /* even if the old index lists other bundles than these */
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
