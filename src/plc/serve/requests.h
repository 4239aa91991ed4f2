/* requests.h: takes each request from libmicrohttpd to its route, or to the stream. */
#ifndef ARCHIVIST_PLC_SERVE_REQUESTS_H
#define ARCHIVIST_PLC_SERVE_REQUESTS_H

#include <stdatomic.h>

#include "answer.h"
#include "mhd.h"
#include "stream.h"

struct server {
    struct libmicrohttpd lib;
    struct plc_live live;
    struct plc_stream stream;
    uint64_t max_lag;
    bool unchecked;
    _Atomic uint64_t responses[STATUS_CLASSES];
};

/* The library's access handler, whose context is the server, and its completion callback. */
enum MHD_Result plc_on_request(void *context, struct MHD_Connection *connection, const char *path,
                               const char *method, const char *version, const char *upload,
                               size_t *upload_size, void **state);
void plc_on_request_end(void *context, struct MHD_Connection *connection, void **state,
                        enum MHD_RequestTerminationCode why);

#endif
