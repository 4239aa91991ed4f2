/* answer.h: what a request asks, and what it is answered with, apart from how that is sent. */
#ifndef ARCHIVIST_PLC_SERVE_ANSWER_H
#define ARCHIVIST_PLC_SERVE_ANSWER_H

#include "archivist/core/fs/file.h"
#include "archivist/core/hash/hash.h"

enum {
    STATUS_CLASSES = 5 /* 1xx to 5xx */
};

/* What /_health and /metrics tell of the server itself. */
struct server_facts {
    uint64_t max_lag; /* seconds, or 0 */
    uint64_t responses[STATUS_CLASSES];
    unsigned stream_clients;
};

struct query {
    struct slice path;
    const char *count, *after; /* or "" */
    bool unchecked;
    struct server_facts server;
};

enum caching {
    CACHE_NEVER,
    CACHE_BRIEFLY, /* the next sync may change it */
    CACHE_SEALED,  /* only a rollback or a repair can */
};

/* Zero it. The body is `text`, unless the file is open. */
struct answer {
    const char *type;
    struct buf text;
    bool is_unhealthy; /* it goes out as it is, with status 503 */

    struct file file;
    uint64_t offset, size;
    struct digest unpacked; /* if given, the file is sent decompressed: to `size`, with this hash */

    enum caching caching;
    struct digest etag;
    bool offers_ranges;
};

#endif
