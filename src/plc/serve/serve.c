/* The HTTP side of the server: sockets, headers, ranges and errors. */
#include "archivist/plc/serve/serve.h"

#include <inttypes.h>
#include <microhttpd.h>
#include <netdb.h>
#include <stdio.h>
#include <stdlib.h>

#include "archivist/core/library.h"
#include "archivist/core/work/interrupt.h"
#include "routes.h"

enum {
    STACK_SIZE = 1 << 20,
    URL_MAX = NI_MAXHOST + NI_MAXSERV + 16,
};

struct libmicrohttpd {
    LIBRARY_MEMBER(MHD_, add_response_header);
    LIBRARY_MEMBER(MHD_, create_response_from_buffer);
    LIBRARY_MEMBER(MHD_, create_response_from_callback);
    LIBRARY_MEMBER(MHD_, create_response_from_fd_at_offset64);
    LIBRARY_MEMBER(MHD_, destroy_response);
    LIBRARY_MEMBER(MHD_, lookup_connection_value);
    LIBRARY_MEMBER(MHD_, queue_response);
    LIBRARY_MEMBER(MHD_, start_daemon);
    LIBRARY_MEMBER(MHD_, stop_daemon);
};

static const struct library_symbol SYMBOLS[] = {
    LIBRARY_SYMBOL(struct libmicrohttpd, MHD_, add_response_header),
    LIBRARY_SYMBOL(struct libmicrohttpd, MHD_, create_response_from_buffer),
    LIBRARY_SYMBOL(struct libmicrohttpd, MHD_, create_response_from_callback),
    LIBRARY_SYMBOL(struct libmicrohttpd, MHD_, create_response_from_fd_at_offset64),
    LIBRARY_SYMBOL(struct libmicrohttpd, MHD_, destroy_response),
    LIBRARY_SYMBOL(struct libmicrohttpd, MHD_, lookup_connection_value),
    LIBRARY_SYMBOL(struct libmicrohttpd, MHD_, queue_response),
    LIBRARY_SYMBOL(struct libmicrohttpd, MHD_, start_daemon),
    LIBRARY_SYMBOL(struct libmicrohttpd, MHD_, stop_daemon),
};

struct server {
    struct libmicrohttpd lib;
    struct plc_live live;
    bool unchecked;
};

struct exchange {
    const struct libmicrohttpd *lib;
    struct MHD_Connection *connection;
    struct answer answer;
    unsigned status;
    char etag[2 * DIGEST_MAX + 3], range[80];
};

static const char *header(const struct exchange *x, const char *name)
{
    return x->lib->lookup_connection_value(x->connection, MHD_HEADER_KIND, name);
}

/* The directory says "message" and other mirrors "error", so say both. */
static void refuse(struct exchange *x, unsigned status, const char *words)
{
    struct json_writer w = { .out = &x->answer.text };

    file_close(&x->answer.file);
    buf_clear(w.out);
    x->status = status;
    x->answer.type = "application/json";
    json_open(&w, NULL, '{');
    json_put_str(&w, "message", words);
    json_put_str(&w, "error", words);
    json_close(&w, '}');
}

/* Anything but one well-formed range is ignored, as HTTP allows. */
static void apply_range(struct exchange *x, struct slice range)
{
    uint64_t size = x->answer.size;
    uint64_t first = 0;
    uint64_t last = UINT64_MAX;
    struct slice from;

    if (!slice_skip(&range, SLICE("bytes=")) || !slice_cut(&range, '-', &from) ||
        from.len + range.len == 0 || (from.len > 0 && !slice_to_u64(from, &first)) ||
        (range.len > 0 && !slice_to_u64(range, &last)) || last < first)
        return;
    if (from.len == 0) {
        first = size - MIN(last, size);
        last = UINT64_MAX;
    }
    if (first >= size) {
        snprintf(x->range, sizeof x->range, "bytes */%" PRIu64, size);
        refuse(x, MHD_HTTP_RANGE_NOT_SATISFIABLE, "the range is past the end");
        return;
    }
    last = MIN(last, size - 1);
    snprintf(x->range, sizeof x->range, "bytes %" PRIu64 "-%" PRIu64 "/%" PRIu64, first, last,
             size);
    x->status = MHD_HTTP_PARTIAL_CONTENT;
    x->answer.offset = first;
    x->answer.size = last - first + 1;
}

static void apply_conditions(struct exchange *x)
{
    const char *unless = header(x, "If-None-Match");
    const char *only_if = header(x, "If-Range");
    const char *range = header(x, "Range");

    snprintf(x->etag, sizeof x->etag, "\"%s\"", digest_hex(&x->answer.etag).text);
    if (unless && (strstr(unless, x->etag) || strcmp(unless, "*") == 0))
        x->status = MHD_HTTP_NOT_MODIFIED;
    else if (range && (!only_if || strcmp(only_if, x->etag) == 0))
        apply_range(x, slice_str(range));
}

/* Decompresses as the client reads, so that a slow one holds little memory. The file may change
 * meanwhile, so the last piece goes out only if the whole has matched its hash. */
struct unpacking {
    struct file file;
    struct decompressor decompressor;
    struct hasher hasher;
    struct digest expected;
    uint64_t size;
};

static ssize_t unpack_more(void *context, uint64_t position, char *into, size_t cap)
{
    struct unpacking *u = context;
    struct tap_reader in = tap_reader(&u->decompressor.reader, &u->hasher);
    struct digest found;
    struct error ignored;
    size_t got;
    bool ok = in.reader.read(&in.reader, into, cap, &got, &ignored) && got > 0;

    if (ok && position + got >= u->size)
        ok = hasher_finish(&u->hasher, HASH_SHA256, &found, &ignored) &&
             digest_equal(&u->expected, &found);
    return ok ? (ssize_t)got : MHD_CONTENT_READER_END_WITH_ERROR;
}

static void end_unpacking(void *context)
{
    struct unpacking *u = context;

    hasher_free(&u->hasher);
    decompressor_free(&u->decompressor);
    file_close(&u->file);
    free(u);
}

static struct MHD_Response *unpacked_body(const struct libmicrohttpd *lib, struct answer *answer)
{
    struct error ignored;
    struct unpacking *u = mem_alloc(1, sizeof *u, &ignored);
    struct MHD_Response *response = NULL;

    if (!u)
        return NULL;
    u->expected = answer->unpacked;
    u->size = answer->size;
    hasher_start(&u->hasher, HASH_BIT(HASH_SHA256));
    u->file = answer->file;
    answer->file.is_open = false;
    if (decompressor_start(&u->decompressor, CODEC_ZSTD, &u->file.reader, &ignored))
        response = lib->create_response_from_callback(answer->size, STREAM_CHUNK, unpack_more, u,
                                                      end_unpacking);
    if (!response)
        end_unpacking(u);
    return response;
}

/* What the response has taken over is gone from the answer. */
static struct MHD_Response *body_of(const struct libmicrohttpd *lib, struct answer *answer)
{
    struct MHD_Response *response;

    if (!answer->file.is_open) {
        response = lib->create_response_from_buffer(answer->text.len, answer->text.data,
                                                    MHD_RESPMEM_MUST_FREE);
        if (response)
            answer->text = (struct buf){ 0 };
    } else if (answer->unpacked.len > 0) {
        response = unpacked_body(lib, answer);
    } else {
        response =
            lib->create_response_from_fd_at_offset64(answer->size, answer->file.fd, answer->offset);
        answer->file.is_open = !response;
    }
    return response;
}

static enum MHD_Result send_answer(struct exchange *x)
{
    const char *const headers[][2] = {
        { "Content-Type", x->answer.type },
        { "Access-Control-Allow-Origin", "*" },
        { "ETag", x->etag },
        { "Accept-Ranges", x->etag[0] ? "bytes" : "" },
        { "Content-Range", x->range },
        { "Allow", x->status == MHD_HTTP_METHOD_NOT_ALLOWED ? "GET, HEAD" : "" },
    };
    struct MHD_Response *response = body_of(x->lib, &x->answer);
    bool ok = response != NULL;

    for (size_t i = 0; ok && i < COUNT_OF(headers); i++)
        ok = !headers[i][1][0] ||
             x->lib->add_response_header(response, headers[i][0], headers[i][1]) == MHD_YES;
    ok = ok && x->lib->queue_response(x->connection, x->status, response) == MHD_YES;
    if (response)
        x->lib->destroy_response(response);
    buf_free(&x->answer.text);
    file_close(&x->answer.file);
    return ok ? MHD_YES : MHD_NO;
}

static bool route_request(struct plc_live *live, const struct query *query, bool repair,
                          struct answer *answer, struct error *err)
{
    struct workspace *workspace = plc_live_enter(live, repair);

    if (!workspace)
        return error_no_memory(err);

    bool ok = plc_route(workspace, query, answer, err);
    plc_live_leave(live, workspace);
    return ok;
}

static void answer_get(struct server *server, const char *path, struct exchange *x)
{
    struct plc_live *live = &server->live;
    const struct query query = {
        path, x->lib->lookup_connection_value(x->connection, MHD_GET_ARGUMENT_KIND, "count"),
        x->lib->lookup_connection_value(x->connection, MHD_GET_ARGUMENT_KIND, "after"),
        server->unchecked
    };
    struct error why;
    bool ok = route_request(live, &query, false, &x->answer, &why);

    if (!ok && why.fault == &FAULT_PLC_DID_INDEX)
        ok = route_request(live, &query, true, &x->answer, &why);
    if (ok) {
        if (x->answer.etag.len > 0)
            apply_conditions(x);
    } else if (why.fault == &FAULT_NOT_FOUND || why.fault == &FAULT_PLC_TOMBSTONE) {
        refuse(x, MHD_HTTP_NOT_FOUND, why.message);
    } else if (why.fault == &FAULT_USAGE) {
        refuse(x, MHD_HTTP_BAD_REQUEST, why.message);
    } else if (why.fault == &FAULT_PLC_CREDENTIALS) {
        refuse(x, MHD_HTTP_FORBIDDEN, why.fault->code);
        plc_live_warn(live, &why);
    } else {
        /* The details, with their paths, are for the operator. */
        refuse(x,
               error_is_damage(&why) && why.fault != &FAULT_PLC_HISTORY_GAP
                   ? MHD_HTTP_INTERNAL_SERVER_ERROR
                   : MHD_HTTP_SERVICE_UNAVAILABLE,
               why.fault->code);
        plc_live_warn(live, &why);
    }
}

static enum MHD_Result on_request(void *context, struct MHD_Connection *connection,
                                  const char *path, const char *method, const char *version,
                                  const char *upload, size_t *upload_size, void **seen)
{
    struct server *server = context;
    bool reads = strcmp(method, "GET") == 0 || strcmp(method, "HEAD") == 0;

    /* Answering before the request has ended would cost the connection. */
    (void)version, (void)upload;
    if (reads && (!*seen || *upload_size > 0)) {
        *seen = server;
        *upload_size = 0;
        return MHD_YES;
    }

    struct exchange x = { .lib = &server->lib, .connection = connection, .status = MHD_HTTP_OK };
    if (reads)
        answer_get(server, path, &x);
    else
        refuse(&x, MHD_HTTP_METHOD_NOT_ALLOWED, "this mirror is read-only");
    return send_answer(&x);
}

static bool look_up(const char *address, struct addrinfo **found, struct error *err)
{
    const struct addrinfo hints = { .ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV };
    const char *colon = strrchr(address, ':');
    struct slice host = slice_of(address, colon ? (size_t)(colon - address) : 0);
    uint64_t port;

    if (slice_ends(host, SLICE("]")) && slice_skip(&host, SLICE("[")))
        host.len--;
    if (!colon || host.len == 0 || !slice_to_u64(slice_str(colon + 1), &port) || port > UINT16_MAX)
        return error_set(err, &FAULT_USAGE, "'%s' is not an address such as " PLC_LISTEN_DEFAULT,
                         address);

    int code = getaddrinfo(path_of(host).text, colon + 1, &hints, found);
    return code == 0 ||
           error_set(err, &FAULT_USAGE, "cannot listen on %s: %s", address, gai_strerror(code));
}

static bool listen_on(const char *address, struct file *listener, char url[URL_MAX],
                      struct error *err)
{
    struct addrinfo *at;
    char host[NI_MAXHOST];
    char port[NI_MAXSERV];

    if (!look_up(address, &at, err))
        return false;

    int fd = socket(at->ai_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    file_adopt(listener, fd, &DIR_CURRENT, address);
    bool ok = fd >= 0 && setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &(int){ 1 }, sizeof(int)) == 0 &&
              bind(fd, at->ai_addr, at->ai_addrlen) == 0 && listen(fd, SOMAXCONN) == 0 &&
              getsockname(fd, at->ai_addr, &at->ai_addrlen) == 0 &&
              getnameinfo(at->ai_addr, at->ai_addrlen, host, sizeof host, port, sizeof port,
                          NI_NUMERICHOST | NI_NUMERICSERV) == 0;
    if (!ok)
        error_os(err, address, "listen");
    else
        snprintf(url, URL_MAX, at->ai_family == AF_INET6 ? "http://[%s]:%s" : "http://%s:%s", host,
                 port);
    freeaddrinfo(at);
    return ok;
}

static bool run(const struct plc_serve_options *options, struct server *server,
                struct file *listener, struct error *err)
{
    unsigned threads = MIN(options->jobs, options->connections);
    struct MHD_Daemon *daemon = server->lib.start_daemon(
        MHD_USE_AUTO_INTERNAL_THREAD | MHD_USE_ITC, 0, NULL, NULL, on_request, server,
        MHD_OPTION_LISTEN_SOCKET, listener->fd, MHD_OPTION_THREAD_POOL_SIZE,
        threads > 1 ? threads : 0, MHD_OPTION_THREAD_STACK_SIZE, (size_t)STACK_SIZE,
        MHD_OPTION_CONNECTION_LIMIT, options->connections, MHD_OPTION_CONNECTION_TIMEOUT,
        options->timeout, MHD_OPTION_END);

    listener->is_open = false; /* the library closes it */
    if (!daemon)
        return error_set(err, &FAULT_IO, "cannot start the server");
    while (interrupt_sleep(60, err))
        continue;
    server->lib.stop_daemon(daemon);
    return true;
}

bool plc_serve(const struct plc_serve_options *options, struct reporter *reporter,
               struct error *err)
{
    struct file listener = { 0 };
    struct server server = { .unchecked = options->unchecked };
    char url[URL_MAX];
    bool ok = library_load(LIBMICROHTTPD_PATH, SYMBOLS, COUNT_OF(SYMBOLS), &server.lib, err) &&
              listen_on(options->listen, &listener, url, err) &&
              plc_live_open(&server.live, options->dir, options->jobs, reporter, err);

    if (ok)
        options->ready(options->context, url);
    ok = ok && run(options, &server, &listener, err);
    plc_live_close(&server.live);
    file_close(&listener);
    return ok || err->fault == &FAULT_INTERRUPTED;
}
