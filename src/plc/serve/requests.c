#include "requests.h"

#include <stdlib.h>

#include "exchange.h"
#include "export.h"
#include "routes.h"

/* What lasts from one of the library's calls about a request to the next. */
struct request {
    uint64_t cursor; /* of a stream, chosen before the client is told that it has begun */
};

static void refuse_for(struct server *server, struct exchange *x, struct error *why)
{
    if (why->fault == &FAULT_NOT_FOUND || why->fault == &FAULT_PLC_TOMBSTONE) {
        exchange_refuse(x, MHD_HTTP_NOT_FOUND, why->message);
    } else if (why->fault == &FAULT_USAGE) {
        exchange_refuse(x, MHD_HTTP_BAD_REQUEST, why->message);
    } else {
        bool is_withheld = why->fault == &FAULT_PLC_CREDENTIALS;

        /* The details, with their paths, are for the operator. */
        exchange_refuse(x, is_withheld ? MHD_HTTP_FORBIDDEN : MHD_HTTP_SERVICE_UNAVAILABLE,
                        why->fault->code);
        plc_live_warn(&server->live, why);
    }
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

static struct server_facts facts_of(struct server *server)
{
    struct server_facts facts = { .max_lag = server->max_lag,
                                  .stream_clients = plc_stream_count(&server->stream) };

    for (size_t i = 0; i < STATUS_CLASSES; i++)
        facts.responses[i] = server->responses[i];
    return facts;
}

static void answer_get(struct server *server, struct slice path, struct exchange *x)
{
    const struct query query = { .path = path,
                                 .count = exchange_parameter(x, "count"),
                                 .after = exchange_parameter(x, "after"),
                                 .unchecked = server->unchecked,
                                 .server = facts_of(server) };
    struct error why;
    bool ok = route_request(&server->live, &query, false, &x->answer, &why);

    if (!ok && why.fault == &FAULT_PLC_DID_INDEX)
        ok = route_request(&server->live, &query, true, &x->answer, &why);
    if (!ok)
        refuse_for(server, x, &why);
    else if (x->answer.is_unhealthy)
        x->status = MHD_HTTP_SERVICE_UNAVAILABLE;
    else if (x->answer.etag.len > 0)
        exchange_apply_conditions(x);
}

static void hang_up(void *context, void *connection)
{
    const struct server *server = context;

    server->lib.upgrade_action(connection, MHD_UPGRADE_ACTION_CLOSE);
}

static void on_upgrade(void *context, struct MHD_Connection *connection, void *state,
                       const char *early, size_t early_size, MHD_socket fd,
                       struct MHD_UpgradeResponseHandle *handle)
{
    struct server *server = context;
    const struct request *request = state;
    const struct stream_client client = { fd, request->cursor, hang_up, server, handle };

    (void)connection;
    plc_stream_add(&server->stream, &client, slice_of(early, early_size));
}

static bool choose_cursor(struct plc_live *live, const char *given, uint64_t *cursor,
                          struct error *err)
{
    if (*given)
        return slice_to_u64(slice_str(given), cursor) ||
               error_set(err, &FAULT_USAGE, "Invalid cursor parameter");

    struct workspace *workspace = plc_live_enter(live, false);
    if (!workspace)
        return error_no_memory(err);
    *cursor = plc_last_seq(workspace->snapshot);
    plc_live_leave(live, workspace);
    return true;
}

static bool asks_for_websocket(const struct exchange *x)
{
    return slice_equal_nocase(slice_str(exchange_header(x, "Upgrade")), SLICE("websocket")) &&
           strcmp(exchange_header(x, "Sec-WebSocket-Version"), WEBSOCKET_VERSION) == 0;
}

static enum MHD_Result switch_protocols(struct server *server, struct exchange *x,
                                        const struct websocket_accept *accept)
{
    const char *const headers[][2] = {
        { "Upgrade", "websocket" },
        { "Sec-WebSocket-Accept", accept->text },
    };
    struct MHD_Response *response = server->lib.create_response_for_upgrade(on_upgrade, server);

    x->status = MHD_HTTP_SWITCHING_PROTOCOLS;
    return exchange_queue(x, response, headers, COUNT_OF(headers));
}

static enum MHD_Result answer_stream(struct server *server, struct request *request, bool is_get,
                                     struct exchange *x)
{
    struct websocket_accept accept;
    struct error why;

    if (!is_get || !asks_for_websocket(x))
        exchange_refuse(x, MHD_HTTP_UPGRADE_REQUIRED, "upgrade required");
    else if (!websocket_accept(exchange_header(x, "Sec-WebSocket-Key"), &accept, &why) ||
             !choose_cursor(&server->live, exchange_parameter(x, "cursor"), &request->cursor, &why))
        refuse_for(server, x, &why);
    else if (plc_stream_count(&server->stream) >= server->stream.most_clients)
        exchange_refuse(x, MHD_HTTP_SERVICE_UNAVAILABLE, "the stream has too many clients");
    else
        return switch_protocols(server, x, &accept);
    return exchange_send(x);
}

static enum MHD_Result respond(struct server *server, struct request *request, const char *method,
                               struct slice path, struct exchange *x)
{
    bool is_get = strcmp(method, "GET") == 0;

    if (path.len > 1 && slice_ends(path, SLICE("/")))
        path.len--;
    if (strcmp(method, "OPTIONS") == 0)
        x->status = MHD_HTTP_NO_CONTENT;
    else if (!is_get && strcmp(method, "HEAD") != 0)
        exchange_refuse(x, MHD_HTTP_METHOD_NOT_ALLOWED, "this mirror is read-only");
    else if (slice_equal(path, SLICE("/export/stream")))
        return answer_stream(server, request, is_get, x);
    else
        answer_get(server, path, x);
    return exchange_send(x);
}

enum MHD_Result plc_on_request(void *context, struct MHD_Connection *connection, const char *path,
                               const char *method, const char *version, const char *upload,
                               size_t *upload_size, void **state)
{
    struct server *server = context;
    bool is_allowed =
        strcmp(method, "GET") == 0 || strcmp(method, "HEAD") == 0 || strcmp(method, "OPTIONS") == 0;

    /* Answering before the request has ended would cost the connection. */
    (void)version, (void)upload;
    if (is_allowed && (!*state || *upload_size > 0)) {
        if (!*state)
            *state = calloc(1, sizeof(struct request));
        *upload_size = 0;
        return *state ? MHD_YES : MHD_NO;
    }

    struct exchange x = { .lib = &server->lib, .connection = connection, .status = MHD_HTTP_OK };
    enum MHD_Result result = respond(server, *state, method, slice_str(path), &x);
    server->responses[x.status / 100 - 1]++;
    return result;
}

void plc_on_request_end(void *context, struct MHD_Connection *connection, void **state,
                        enum MHD_RequestTerminationCode why)
{
    (void)context, (void)connection, (void)why;
    free(*state);
    *state = NULL;
}
