/* The server's life: its socket, its threads and its end. */
#include "archivist/plc/serve/serve.h"

#include <netdb.h>
#include <stdio.h>

#include "requests.h"

enum {
    STACK_SIZE = 1 << 20,
    URL_MAX = NI_MAXHOST + NI_MAXSERV + 16,
};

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
        MHD_USE_AUTO_INTERNAL_THREAD | MHD_USE_ITC | MHD_ALLOW_UPGRADE, 0, NULL, NULL,
        plc_on_request, server, MHD_OPTION_NOTIFY_COMPLETED, plc_on_request_end, NULL,
        MHD_OPTION_LISTEN_SOCKET, listener->fd, MHD_OPTION_THREAD_POOL_SIZE,
        threads > 1 ? threads : 0, MHD_OPTION_THREAD_STACK_SIZE, (size_t)STACK_SIZE,
        MHD_OPTION_CONNECTION_LIMIT, options->connections, MHD_OPTION_CONNECTION_TIMEOUT,
        options->timeout, MHD_OPTION_END);

    listener->is_open = false; /* the library closes it */
    if (!daemon)
        return error_set(err, &FAULT_IO, "cannot start the server");
    plc_stream_run(&server->stream);
    server->lib.stop_daemon(daemon);
    return true;
}

bool plc_serve(const struct plc_serve_options *options, struct reporter *reporter,
               struct error *err)
{
    struct file listener = { 0 };
    struct server server = { .max_lag = options->max_lag, .unchecked = options->unchecked };
    unsigned stream_clients = MAX(options->connections / 2, 1); /* the rest are for requests */
    char url[URL_MAX];
    bool ok =
        microhttpd_load(&server.lib, err) &&
        plc_stream_init(&server.stream, &server.live, options->timeout, stream_clients, err) &&
        listen_on(options->listen, &listener, url, err) &&
        plc_live_open(&server.live, options->dir, options->jobs, reporter, err);

    if (ok)
        options->ready(options->context, url);
    ok = ok && run(options, &server, &listener, err);
    plc_live_close(&server.live);
    file_close(&listener);
    return ok || err->fault == &FAULT_INTERRUPTED;
}
