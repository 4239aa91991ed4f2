/* parallel_scan.h: scans a run of a directory's bundles on all cores, and presents them in order.
 */
#ifndef ARCHIVIST_PLC_REPO_PARALLEL_SCAN_H
#define ARCHIVIST_PLC_REPO_PARALLEL_SCAN_H

#include "../format/bundle.h"

struct plc_parallel_scan {
    const struct dir *dir;
    struct plc_range range;   /* with no open side; empty if last < first */
    const char *const *names; /* names[n - 1] is file n; NULL for the bundles' own names */
    bool quick;
    unsigned jobs;
    struct reporter *reporter; /* for progress */

    /* Optional. Says which bundles are not to be read at all. */
    bool (*skip)(const void *context, uint64_t number);

    /* Optional. Called on any thread for each operation, before any hash is known, to append
     * something to the `gathered` of its scan. Each thread has a zeroed worker of its own. */
    bool (*gather)(const void *context, void *worker, const struct plc_op *op, uint64_t ordinal,
                   struct buf *out, struct error *err);
    size_t worker_size;
    void (*free_worker)(void *worker);

    /* Called on the calling thread. `path` is for messages. */
    bool (*take)(void *context, uint64_t number, const char *path, struct plc_scan *scan,
                 struct error *err);
    void *context;
};

bool plc_parallel_scan(const struct plc_parallel_scan *scans, struct error *err);

#endif
