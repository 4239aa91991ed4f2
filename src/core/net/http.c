#include "archivist/core/net/http.h"

#include <curl/curl.h>
#include <stdlib.h>
#include <strings.h>

#include "archivist/core/library.h"
#include "archivist/core/net/url.h"
#include "archivist/core/work/interrupt.h"

/* Seconds. The wait after a bare 429 is such that five retries outlast a five-minute quota. */
static const double BACKOFF_FIRST = 0.5;
static const double BACKOFF_MAX = 60;
static const double THROTTLED_FIRST = 10;
static const double THROTTLED_MAX = 300;

enum {
    REDIRECTS_MAX = 5
};

struct libcurl {
    LIBRARY_MEMBER(curl_, easy_cleanup);
    LIBRARY_MEMBER(curl_, easy_getinfo);
    LIBRARY_MEMBER(curl_, easy_init);
    LIBRARY_MEMBER(curl_, easy_perform);
    LIBRARY_MEMBER(curl_, easy_setopt);
    LIBRARY_MEMBER(curl_, easy_strerror);
    LIBRARY_MEMBER(curl_, getdate);
    LIBRARY_MEMBER(curl_, slist_append);
    LIBRARY_MEMBER(curl_, slist_free_all);
};

static const struct library_symbol SYMBOLS[] = {
    LIBRARY_SYMBOL(struct libcurl, curl_, easy_cleanup),
    LIBRARY_SYMBOL(struct libcurl, curl_, easy_getinfo),
    LIBRARY_SYMBOL(struct libcurl, curl_, easy_init),
    LIBRARY_SYMBOL(struct libcurl, curl_, easy_perform),
    LIBRARY_SYMBOL(struct libcurl, curl_, easy_setopt),
    LIBRARY_SYMBOL(struct libcurl, curl_, easy_strerror),
    LIBRARY_SYMBOL(struct libcurl, curl_, getdate),
    LIBRARY_SYMBOL(struct libcurl, curl_, slist_append),
    LIBRARY_SYMBOL(struct libcurl, curl_, slist_free_all),
};

#define SET(http, option, value) (http)->lib.easy_setopt((http)->curl, option, value)

struct http {
    struct libcurl lib;
    CURL *curl;
    struct http_options options;
    struct reporter *reporter;
    double next_start; /* on the monotonic clock */
    char curl_message[CURL_ERROR_SIZE];

    /* The transfer under way. */
    const struct http_request *request;
    struct http_reply *reply;
    struct buf date, retry_after; /* headers of the last reply, after any redirects */
};

bool http_is_url(const char *text)
{
    return strncasecmp(text, "http://", 7) == 0 || strncasecmp(text, "https://", 8) == 0;
}

void http_reply_free(struct http_reply *reply)
{
    buf_free(&reply->body);
    buf_free(&reply->content_type);
    buf_free(&reply->watched);
}

bool http_reply_is(const struct http_reply *reply, const char *type)
{
    struct slice rest = buf_slice(&reply->content_type);
    struct slice bare;

    slice_cut(&rest, ';', &bare);
    return slice_equal_nocase(slice_trim(bare), slice_str(type));
}

static size_t on_body(char *data, size_t size, size_t count, void *context)
{
    struct http *http = context;
    struct buf *body = &http->reply->body;
    size_t len = size * count;

    http->reply->over_limit = len > http->request->limit - body->len;
    if (!http->reply->over_limit)
        buf_add(body, slice_of(data, len));
    return http->reply->over_limit || body->failed ? 0 : len;
}

static void keep_header(struct slice line, struct slice name, struct buf *value)
{
    bool named = line.len >= name.len && strncasecmp(line.data, name.data, name.len) == 0;

    if (named || slice_starts(line, SLICE("HTTP/")))
        buf_clear(value);
    if (named)
        buf_add(value, slice_trim(slice_from(line, name.len)));
}

static size_t on_header(char *data, size_t size, size_t count, void *context)
{
    struct http *http = context;
    struct slice line = slice_of(data, size * count);

    keep_header(line, SLICE("Date:"), &http->date);
    keep_header(line, SLICE("Retry-After:"), &http->retry_after);
    keep_header(line, SLICE("Content-Type:"), &http->reply->content_type);
    if (http->request->watch)
        keep_header(line, slice_str(http->request->watch), &http->reply->watched);
    return line.len;
}

static int on_progress(void *context, curl_off_t down_total, curl_off_t down, curl_off_t up_total,
                       curl_off_t up)
{
    (void)context, (void)down_total, (void)down, (void)up_total, (void)up;
    return interrupt_signal() != 0;
}

/* This binds redirects too. */
static CURLcode allow_only_http(const struct http *http)
{
#if CURL_AT_LEAST_VERSION(7, 85, 0)
    return SET(http, CURLOPT_PROTOCOLS_STR, "http,https");
#else
    return SET(http, CURLOPT_PROTOCOLS, (long)(CURLPROTO_HTTP | CURLPROTO_HTTPS));
#endif
}

static bool configure(struct http *http)
{
    long timeout = http->options.timeout;

    return !(allow_only_http(http) || SET(http, CURLOPT_FOLLOWLOCATION, 1L) ||
             SET(http, CURLOPT_MAXREDIRS, (long)REDIRECTS_MAX) ||
             SET(http, CURLOPT_USERAGENT, "archivist/" ARCHIVIST_VERSION) ||
             SET(http, CURLOPT_BUFFERSIZE, 256 * 1024L) || SET(http, CURLOPT_NOSIGNAL, 1L) ||
             SET(http, CURLOPT_CONNECTTIMEOUT, timeout) ||
             SET(http, CURLOPT_LOW_SPEED_LIMIT, 64L) ||
             SET(http, CURLOPT_LOW_SPEED_TIME, timeout) ||
             SET(http, CURLOPT_ERRORBUFFER, http->curl_message) ||
             SET(http, CURLOPT_WRITEFUNCTION, on_body) || SET(http, CURLOPT_WRITEDATA, http) ||
             SET(http, CURLOPT_HEADERFUNCTION, on_header) || SET(http, CURLOPT_HEADERDATA, http) ||
             SET(http, CURLOPT_XFERINFOFUNCTION, on_progress) || SET(http, CURLOPT_NOPROGRESS, 0L));
}

struct http *http_new(const struct http_options *options, struct reporter *reporter,
                      struct error *err)
{
    struct http *http = mem_alloc(1, sizeof *http, err);

    if (!http || !library_load(LIBCURL_PATH, SYMBOLS, COUNT_OF(SYMBOLS), &http->lib, err)) {
        free(http);
        return NULL;
    }
    http->options = *options;
    http->reporter = reporter;
    http->curl = http->lib.easy_init();
    if (!http->curl || !configure(http)) {
        error_set(err, &FAULT_IO, "cannot set up libcurl");
        http_free(http);
        return NULL;
    }
    return http;
}

void http_free(struct http *http)
{
    if (!http)
        return;
    http->lib.easy_cleanup(http->curl);
    buf_free(&http->date);
    buf_free(&http->retry_after);
    free(http);
}

static struct instant reply_date(const struct http *http)
{
    time_t date = http->lib.getdate(buf_str(&http->date), NULL);

    return date >= 0 ? (struct instant){ date, 0 } : instant_now();
}

/* The seconds that the server asks us to wait, or -1. A date counts from the server's clock. */
static double retry_after(const struct http *http, const struct http_reply *reply)
{
    const char *value = buf_str(&http->retry_after);
    uint64_t seconds;

    if (slice_to_u64(slice_str(value), &seconds))
        return (double)seconds;

    time_t until = http->lib.getdate(value, NULL);
    if (until < 0)
        return -1;
    return until > reply->date.seconds ? (double)(until - reply->date.seconds) : 0;
}

static bool is_permanent(CURLcode code)
{
    return code == CURLE_UNSUPPORTED_PROTOCOL || code == CURLE_URL_MALFORMAT ||
           code == CURLE_TOO_MANY_REDIRECTS || code == CURLE_PEER_FAILED_VERIFICATION ||
           code == CURLE_SSL_CACERT_BADFILE;
}

static bool add_header(const struct http *http, struct curl_slist **headers, const char *name,
                       const char *value)
{
    char line[256];

    if (!value)
        return true;
    snprintf(line, sizeof line, "%s: %s", name, value);

    struct curl_slist *longer = http->lib.slist_append(*headers, line);
    if (longer)
        *headers = longer;
    return longer != NULL;
}

static bool set_method(const struct http *http, const struct http_request *request)
{
    if (SET(http, CURLOPT_CUSTOMREQUEST, request->method) ||
        SET(http, CURLOPT_POSTREDIR, (long)CURL_REDIR_POST_ALL))
        return false;
    if (!request->method)
        return !SET(http, CURLOPT_HTTPGET, 1L);
    return !(SET(http, CURLOPT_POSTFIELDSIZE_LARGE, (curl_off_t)request->body.len) ||
             SET(http, CURLOPT_POSTFIELDS, request->body.data ? request->body.data : ""));
}

static bool set_token(const struct http *http, const char *url)
{
    if (!http->options.token)
        return true;
    /* Before 7.83 libcurl took credentials along to another port or scheme of the same host. */
    return !(SET(http, CURLOPT_FOLLOWLOCATION, (long)CURL_AT_LEAST_VERSION(7, 83, 0)) ||
             SET(http, CURLOPT_PROXY, strncasecmp(url, "https:", 6) == 0 ? NULL : "") ||
             SET(http, CURLOPT_HTTPAUTH, CURLAUTH_BEARER) ||
             SET(http, CURLOPT_XOAUTH2_BEARER, http->options.token));
}

static CURLcode perform(const struct http *http, const struct http_request *request)
{
    struct curl_slist *headers = NULL;
    double left = request->deadline - monotonic_seconds();
    long millis = request->deadline > 0 ? (long)MIN(MAX(left * 1000, 1), INT_MAX) : 0;

    /* An empty value takes away a header that libcurl would add. */
    bool ready = add_header(http, &headers, "Accept", request->accept) &&
                 add_header(http, &headers, "Expect", "") &&
                 add_header(http, &headers, "Content-Type",
                            request->content_type ? request->content_type : "") &&
                 set_method(http, request) && set_token(http, request->url) &&
                 !SET(http, CURLOPT_HTTPHEADER, headers) &&
                 !SET(http, CURLOPT_TIMEOUT_MS, millis) &&
                 !SET(http, CURLOPT_ACCEPT_ENCODING, request->as_stored ? NULL : "");
    CURLcode code = ready ? SET(http, CURLOPT_URL, request->url) : CURLE_OUT_OF_MEMORY;

    if (code == CURLE_OK)
        code = http->lib.easy_perform(http->curl);
    SET(http, CURLOPT_HTTPHEADER, NULL);
    http->lib.slist_free_all(headers);
    return code;
}

static bool is_too_late(const struct http_request *request, double time)
{
    return request->deadline > 0 && time >= request->deadline;
}

static bool attempt(struct http *http, const struct http_request *request, struct http_reply *reply,
                    struct error *err)
{
    reply->status = 0;
    reply->over_limit = false;
    buf_clear(&reply->body);
    if (is_too_late(request, MAX(http->next_start, monotonic_seconds())))
        return error_set(err, &FAULT_NETWORK, "the time allowed has run out");
    if (!interrupt_sleep(http->next_start - monotonic_seconds(), err))
        return false;
    http->next_start = monotonic_seconds() + http->options.spacing;
    http->request = request;
    http->reply = reply;
    buf_clear(&http->date);
    buf_clear(&http->retry_after);

    CURLcode code = perform(http, request);
    http->lib.easy_getinfo(http->curl, CURLINFO_RESPONSE_CODE, &reply->status);
    reply->date = reply_date(http);

    if (!interrupt_check(err) || !buf_check(&reply->body, err))
        return false;
    if (reply->over_limit)
        return error_set(err, &FAULT_HTTP_REFUSED, "the reply is over the limit of %zu bytes",
                         request->limit);
    if (code != CURLE_OK)
        return error_set(err, is_permanent(code) ? &FAULT_HTTP_REFUSED : &FAULT_NETWORK, "%s",
                         http->curl_message[0] ? http->curl_message
                                               : http->lib.easy_strerror(code));

    bool passing = reply->status == 408 || reply->status == 429 || reply->status > 500 ||
                   (reply->status == 500 && !request->own_verdict);
    if (passing || (reply->status != 200 && !request->own_verdict))
        return http_reject_status(reply, passing ? &FAULT_NETWORK : &FAULT_HTTP_REFUSED, err);
    if (request->is_cut && request->is_cut(buf_slice(&reply->body)))
        return error_set(err, &FAULT_NETWORK, "the reply was cut short");
    return true;
}

static double backoff(long status, unsigned retry)
{
    double wait = status == 429 ? THROTTLED_FIRST : BACKOFF_FIRST;
    double most = status == 429 ? THROTTLED_MAX : BACKOFF_MAX;

    for (; retry > 0 && wait < most; retry--)
        wait *= 2;
    return wait < most ? wait : most;
}

static bool error_at_url(struct error *err, const char *url)
{
    struct url_parts parts = url_split(slice_str(url));

    snprintf(err->path, sizeof err->path, "%.*s%.*s", SLICE_ARGS(parts.scheme),
             SLICE_ARGS(parts.rest));
    return false;
}

bool http_fetch(struct http *http, const struct http_request *request, struct http_reply *reply,
                struct error *err)
{
    for (unsigned retry = 0; !attempt(http, request, reply, err); retry++) {
        if (err->fault != &FAULT_NETWORK)
            return error_at_url(err, request->url);

        double asked = reply->status != 0 ? retry_after(http, reply) : -1;
        double wait = asked >= 0 ? asked : backoff(reply->status, retry);
        double resume = monotonic_seconds() + wait;
        bool last = retry == http->options.retries || is_too_late(request, resume);

        /* Being throttled binds the next request too, should the caller carry on. */
        if (!last || asked >= 0 || reply->status == 429)
            http->next_start = MAX(http->next_start, resume);

        if (asked > HTTP_RETRY_AFTER_MAX) {
            error_wrap(err, "told to come back in %.0f seconds", asked);
            return error_at_url(err, request->url);
        }
        if (last) {
            error_wrap(err, "gave up after %u attempt%s", retry + 1, retry > 0 ? "s" : "");
            return error_at_url(err, request->url);
        }
        report_note(http->reporter, "%s; trying again in %.1f s", err->message, wait);
    }
    return true;
}
