/* http.h: the HTTP client: http and https only, paced, with retries. For one thread. */
#ifndef ARCHIVIST_CORE_HTTP_H
#define ARCHIVIST_CORE_HTTP_H

#include "archivist/core/instant.h"
#include "archivist/core/report.h"

enum {
    HTTP_RETRIES_DEFAULT = 5,
    HTTP_TIMEOUT_DEFAULT = 60,
    /* Told to wait longer than this many seconds, we leave the job to a later run. */
    HTTP_RETRY_AFTER_MAX = 15 * 60,
};

struct http_options {
    unsigned retries; /* of one request, after its first attempt */
    unsigned timeout; /* seconds without a connection, or without data */
    double spacing;   /* least seconds between the starts of two attempts */
};

struct http_request {
    const char *url;
    size_t limit; /* on the body, after any content coding is undone */

    /* If set, spots a body that was cut although HTTP saw nothing wrong, to have it retried. */
    bool (*is_cut)(struct slice body);
};

/* A zeroed reply is valid, and may be reused. The caller frees `body`. */
struct http_reply {
    long status;         /* 0 if no answer came */
    struct instant date; /* by the server's clock if it told us, else by ours */
    struct buf body;
};

bool http_is_url(const char *text);

/* Borrows the reporter, which gets a note for each retry. */
struct http *http_new(const struct http_options *options, struct reporter *reporter,
                      struct error *err);
void http_free(struct http *http);

/* Succeeds only with a whole body and status 200. Timeouts, cut replies, 408, 429 and 5xx are
 * retried and end as FAULT_NETWORK; what a retry cannot cure is FAULT_HTTP_REFUSED.
 * After a failure `reply` holds what the last attempt brought. */
bool http_get(struct http *http, const struct http_request *request, struct http_reply *reply,
              struct error *err);

#endif
