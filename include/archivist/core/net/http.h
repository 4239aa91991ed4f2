/* http.h: the HTTP client: http and https only, paced, with retries. For one thread. */
#ifndef ARCHIVIST_CORE_NET_HTTP_H
#define ARCHIVIST_CORE_NET_HTTP_H

#include "archivist/core/instant.h"
#include "archivist/core/report.h"

enum {
    HTTP_RETRIES_DEFAULT = 5,
    HTTP_TIMEOUT_DEFAULT = 60,
    HTTP_WORDS_MAX = 400,
    /* Told to wait longer than this many seconds, we leave the job to a later run. */
    HTTP_RETRY_AFTER_MAX = 15 * 60,
};

struct http_options {
    unsigned retries; /* of one request, after its first attempt */
    unsigned timeout; /* seconds without a connection, or without data; 0 for no limit */
    double spacing;   /* least seconds between the starts of two attempts */

    /* Borrowed, or NULL. Sent as a bearer token with every request, so use the client for one host.
     * It follows no redirect to another host, port or scheme, and no proxy gets to read it. */
    const char *token;
};

struct http_request {
    const char *url; /* any credentials in it are sent, and left out of errors */
    size_t limit;    /* on the body, after any content coding is undone */

    /* All optional. Only send what may safely be sent twice. */
    const char *method; /* other than GET; then `body` is sent */
    struct slice body;
    const char *content_type, *accept;
    const char *watch; /* the name and colon of a header or trailer to keep */
    double deadline;   /* on the monotonic clock, for all attempts */
    bool as_stored;    /* undo no content coding: a host may label a compressed file with one */
    bool own_verdict;  /* succeed with any status, 500 too, but those that ask for a retry */

    /* If set, spots a body that was cut although HTTP saw nothing wrong, to have it retried. */
    bool (*is_cut)(struct slice body);
};

/* A zeroed reply is valid, and may be reused. */
struct http_reply {
    long status;         /* 0 if no answer came */
    struct instant date; /* by the server's clock if it told us, else by ours */
    bool over_limit;
    struct buf body, content_type, watched;
};

void http_reply_free(struct http_reply *reply);

/* Whether the reply is of this media type, whatever its parameters. */
bool http_reply_is(const struct http_reply *reply, const char *type);

/* What the body of a refusal says, from JSON or plain text, on one line. Empty for a web page. */
struct http_words {
    char text[HTTP_WORDS_MAX + 1];
};
struct http_words http_words(struct slice body);

/* Fails, giving the reply's status and its words. */
bool http_reject_status(const struct http_reply *reply, const struct fault *fault,
                        struct error *err);

bool http_is_url(const char *text);

/* Borrows the reporter, which gets a note for each retry. */
struct http *http_new(const struct http_options *options, struct reporter *reporter,
                      struct error *err);
void http_free(struct http *http);

/* Succeeds only with a whole body and status 200. Timeouts, cut replies, 408, 429 and 5xx are
 * retried and end as FAULT_NETWORK; what a retry cannot cure is FAULT_HTTP_REFUSED.
 * After a failure `reply` holds what the last attempt brought. */
bool http_fetch(struct http *http, const struct http_request *request, struct http_reply *reply,
                struct error *err);

#endif
