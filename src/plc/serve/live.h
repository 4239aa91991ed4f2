/* live.h: an archive that others may be adding to, shared among the threads that answer requests.
 */
#ifndef ARCHIVIST_PLC_SERVE_LIVE_H
#define ARCHIVIST_PLC_SERVE_LIVE_H

#include <pthread.h>

#include "../dids/view.h"
#include "time_spans.h"

enum {
    WATCHED_FILES = 4 /* the index, the next mempool, the state and the late operations */
};

/* Changes whenever a file is replaced or grows. */
struct file_version {
    uint64_t inode, size, seconds, nanos;
};

struct snapshot {
    struct plc_view view;
    struct file_version versions[WATCHED_FILES]; /* from before they were read */
    double retry_at;        /* if not 0, a reload has failed, and is due again then */
    struct file index_text; /* in memory, for all clients to be sent from */
    uint64_t index_size;
    struct digest index_hash, mempool_hash; /* for ETags */
    unsigned users;
};

/* What a request has to itself while it is being answered. */
struct workspace {
    struct reporter reporter; /* passes a request's first warning to plc_live_warn() */
    bool has_warned;
    struct plc_live *live;
    struct snapshot *snapshot;
    struct plc_finder finder;
    struct time_spans *time_spans; /* shared by all */
    struct workspace *next;
};

struct plc_live {
    const char *dir;
    unsigned jobs;
    struct time_spans time_spans;

    pthread_mutex_t loading; /* held to make a snapshot, and to use the next two */
    struct reporter *reporter;
    uint64_t last_warning; /* a hash of its words */

    pthread_mutex_t mutex; /* guards the rest, and each snapshot's versions, retry_at and users */
    struct snapshot *current;
    struct workspace *spare;
};

/* Close it even after a failure. */
bool plc_live_open(struct plc_live *live, const char *dir, unsigned jobs, struct reporter *reporter,
                   struct error *err);
void plc_live_close(struct plc_live *live);

/* Gives a workspace with the archive as it now is or, if that cannot be read just now, as it last
 * was. With `repair`, the DID index is checked in full. NULL when out of memory. */
struct workspace *plc_live_enter(struct plc_live *live, bool repair);
void plc_live_leave(struct plc_live *live, struct workspace *workspace);

/* Says nothing of the same thing twice in a row. */
void plc_live_warn(struct plc_live *live, struct error *what);

#endif
