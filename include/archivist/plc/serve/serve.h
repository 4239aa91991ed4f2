/* serve.h: offers an archive over HTTP, as a mirror and as a read-only directory. */
#ifndef ARCHIVIST_PLC_SERVE_SERVE_H
#define ARCHIVIST_PLC_SERVE_SERVE_H

#include "archivist/core/report.h"

#define PLC_LISTEN_DEFAULT "127.0.0.1:8080"

enum {
    PLC_CONNECTIONS_DEFAULT =
        400, /* each may hold a file open too, and a process usually has 1,024 descriptors */
    PLC_IDLE_DEFAULT = 30,
};

struct plc_serve_options {
    const char *dir;
    const char *listen; /* HOST:PORT */
    unsigned connections, timeout, jobs;
    bool unchecked;   /* answer from operations whether or not an audit accepts them */
    uint64_t max_lag; /* in seconds, past which the server calls itself unhealthy; 0 for no limit */

    /* Called once, when requests are about to be taken. */
    void (*ready)(void *context, const char *url);
    void *context;
};

/* Goes on until interrupted, which is no failure. The reporter is called from one thread at a time,
 * but not always the caller's. Trouble with a request is a warning. */
bool plc_serve(const struct plc_serve_options *options, struct reporter *reporter,
               struct error *err);

#endif
