/* routes.h: what each path is answered with, apart from how that is sent. */
#ifndef ARCHIVIST_PLC_SERVE_ROUTES_H
#define ARCHIVIST_PLC_SERVE_ROUTES_H

#include "live.h"

struct query {
    const char *path;
    const char *count, *after; /* or NULL */
    bool unchecked;
};

/* Zero it. The body is `text`, unless the file is open. */
struct answer {
    const char *type;
    struct buf text;

    struct file file;
    uint64_t offset, size;
    struct digest unpacked; /* if given, the file is sent decompressed: to `size`, with this hash */
    struct digest etag;     /* if given, ranges are offered too */
};

/* A fault of status 2 stands for HTTP 400; FAULT_NOT_FOUND and FAULT_PLC_TOMBSTONE for 404. */
bool plc_route(struct workspace *workspace, const struct query *query, struct answer *answer,
               struct error *err);

#endif
