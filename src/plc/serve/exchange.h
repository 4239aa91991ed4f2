/* exchange.h: one request and its response: headers, conditions, ranges and bodies. */
#ifndef ARCHIVIST_PLC_SERVE_EXCHANGE_H
#define ARCHIVIST_PLC_SERVE_EXCHANGE_H

#include "answer.h"
#include "mhd.h"

/* Zero it, then set the first three members. */
struct exchange {
    const struct libmicrohttpd *lib;
    struct MHD_Connection *connection;
    unsigned status;
    struct answer answer;
    char etag[2 * DIGEST_MAX + 3], range[80];
};

/* Each gives "" for what the request lacks. The directory too takes an empty parameter for none. */
const char *exchange_header(const struct exchange *x, const char *name);
const char *exchange_parameter(const struct exchange *x, const char *name);

/* Replaces the answer with an error. */
void exchange_refuse(struct exchange *x, unsigned status, const char *words);

/* Applies If-None-Match and Range to an answer that has an ETag. */
void exchange_apply_conditions(struct exchange *x);

/* Queues the answer, and frees it. */
enum MHD_Result exchange_send(struct exchange *x);

/* Queues a response, which may be NULL after a failure, and lets go of it. Headers whose value is
 * empty are left out. */
enum MHD_Result exchange_queue(struct exchange *x, struct MHD_Response *response,
                               const char *const headers[][2], size_t count);

#endif
