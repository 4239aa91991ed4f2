#include "stream.h"

#include <poll.h>
#include <stdlib.h>

#include "archivist/core/work/interrupt.h"
#include "export.h"

enum {
    POLL_MILLIS = 100, /* how soon a new operation, or a new client, is noticed */
    BATCH_BYTES = 512 << 10,
    SHUTDOWN_SECONDS = 1,
};

struct subscriber {
    struct stream_client client;
    struct websocket ws;
    double active_at;  /* when it last took operations, or answered while it had none to take */
    double hang_up_at; /* if not 0, a close has been queued */
    bool is_sending, was_pinged, may_have_more;
    struct subscriber *next;
};

/* What one pass over the subscribers shares. */
struct pass {
    struct plc_stream *stream;
    struct workspace *workspace;
    double now;
    struct buf lines;
    ARRAY(struct pollfd) sockets;
};

bool plc_stream_init(struct plc_stream *stream, struct plc_live *live, unsigned timeout,
                     unsigned most_clients, struct error *err)
{
    *stream = (struct plc_stream){ .live = live,
                                   .timeout = timeout,
                                   .most_clients = most_clients,
                                   .mutex = PTHREAD_MUTEX_INITIALIZER };
    return websocket_load(&stream->lib, err);
}

static bool admit(struct plc_stream *stream, struct subscriber *s)
{
    pthread_mutex_lock(&stream->mutex);
    bool has_room = !stream->has_ended && stream->clients < stream->most_clients;
    if (has_room) {
        s->next = stream->arrivals;
        stream->arrivals = s;
        stream->clients++;
    }
    pthread_mutex_unlock(&stream->mutex);
    return has_room;
}

void plc_stream_add(struct plc_stream *stream, const struct stream_client *client,
                    struct slice early)
{
    struct error ignored;
    struct subscriber *s = mem_alloc(1, sizeof *s, &ignored);

    if (s) {
        s->client = *client;
        s->active_at = monotonic_seconds();
        if (websocket_open(&s->ws, &stream->lib, client->fd, early, &ignored) && admit(stream, s))
            return;
        websocket_free(&s->ws);
        free(s);
    }
    client->hang_up(client->server, client->connection);
}

unsigned plc_stream_count(struct plc_stream *stream)
{
    pthread_mutex_lock(&stream->mutex);
    unsigned count = stream->clients;
    pthread_mutex_unlock(&stream->mutex);
    return count;
}

static void take_arrivals(struct plc_stream *stream, bool are_last)
{
    pthread_mutex_lock(&stream->mutex);
    for (struct subscriber *s; (s = stream->arrivals);) {
        stream->arrivals = s->next;
        s->next = stream->subscribers;
        stream->subscribers = s;
    }
    stream->has_ended = are_last;
    pthread_mutex_unlock(&stream->mutex);
}

static void remove_subscriber(struct plc_stream *stream, struct subscriber **link)
{
    struct subscriber *s = *link;

    *link = s->next;
    pthread_mutex_lock(&stream->mutex);
    stream->clients--;
    pthread_mutex_unlock(&stream->mutex);
    s->client.hang_up(s->client.server, s->client.connection);
    websocket_free(&s->ws);
    free(s);
}

static void begin_close(const struct pass *pass, struct subscriber *s, enum wslay_status_code code,
                        const char *reason)
{
    websocket_close(&s->ws, code, reason);
    s->hang_up_at = pass->now + pass->stream->timeout;
}

static void queue_batch(struct pass *pass, struct subscriber *s)
{
    struct seq_page page = { .cursor = s->client.cursor,
                             .count = PLC_PAGE_OPS,
                             .bytes = BATCH_BYTES,
                             .lines = &pass->lines };
    struct error why;

    if (page.cursor > plc_last_seq(pass->workspace->snapshot)) {
        begin_close(pass, s, WSLAY_CODE_NORMAL_CLOSURE, "FutureCursor");
        return;
    }
    buf_clear(&pass->lines);

    /* What precedes a fault is sent first. The next batch then meets the fault again. */
    bool ok = plc_read_seq_page(pass->workspace, &page, &why);
    bool will_pass = !ok && why.fault == &FAULT_CHANGED; /* with the next snapshot */
    if (!ok && (pass->lines.failed || (!will_pass && pass->lines.len == 0))) {
        begin_close(pass, s, WSLAY_CODE_INTERNAL_SERVER_ERROR, why.fault->code);
        plc_live_warn(pass->stream->live, &why);
        return;
    }
    for (struct slice rest = buf_slice(&pass->lines), line; rest.len > 0;) {
        slice_cut(&rest, '\n', &line);
        websocket_send_text(&s->ws, line);
    }
    s->client.cursor = page.cursor;
    s->is_sending = pass->lines.len > 0;
}

static void exchange(const struct pass *pass, struct subscriber *s)
{
    uint64_t sent = s->ws.sent;
    uint64_t received = s->ws.received;

    websocket_exchange(&s->ws);
    if (s->is_sending ? s->ws.sent > sent : s->ws.received > received) {
        s->active_at = pass->now;
        s->was_pinged = false;
    }
    s->may_have_more = s->is_sending && !websocket_has_unsent(&s->ws);
    if (s->may_have_more)
        s->is_sending = false;
}

static void check_activity(const struct pass *pass, struct subscriber *s)
{
    double silence = pass->now - s->active_at;
    double timeout = pass->stream->timeout;

    if (silence > timeout && s->was_pinged) {
        begin_close(pass, s, WSLAY_CODE_NORMAL_CLOSURE, "ConsumerTooSlow");
    } else if (silence > timeout / 2 && !s->was_pinged) {
        websocket_ping(&s->ws);
        s->was_pinged = true;

        /* If we were held up ourselves, it still gets its time to answer. */
        s->active_at = pass->now - timeout / 2;
    }
}

/* False once it is to be hung up on. */
static bool serve_subscriber(struct pass *pass, struct subscriber *s)
{
    if (s->hang_up_at == 0 && pass->workspace && !websocket_has_unsent(&s->ws))
        queue_batch(pass, s);
    exchange(pass, s);
    if (s->hang_up_at == 0)
        check_activity(pass, s);
    else if (pass->now > s->hang_up_at)
        return false;
    return websocket_events(&s->ws) != 0;
}

static void serve_subscribers(struct pass *pass)
{
    pass->now = monotonic_seconds();
    for (struct subscriber **link = &pass->stream->subscribers; *link;) {
        if (serve_subscriber(pass, *link))
            link = &(*link)->next;
        else
            remove_subscriber(pass->stream, link);
    }
}

static void wait_for_sockets(struct pass *pass)
{
    int millis = POLL_MILLIS;

    pass->sockets.len = 0;
    for (const struct subscriber *s = pass->stream->subscribers; s; s = s->next) {
        struct error ignored; /* one that is left out is still served, once the wait is over */
        struct pollfd *socket = array_push(&pass->sockets, &ignored);

        if (socket)
            *socket = (struct pollfd){ .fd = s->client.fd, .events = websocket_events(&s->ws) };
        if (s->may_have_more)
            millis = 0;
    }
    poll(pass->sockets.items, pass->sockets.len, millis);
}

static void shut_down(struct pass *pass)
{
    struct plc_stream *stream = pass->stream;
    double deadline = monotonic_seconds() + SHUTDOWN_SECONDS;

    take_arrivals(stream, true);
    for (struct subscriber *s = stream->subscribers; s; s = s->next) {
        websocket_close(&s->ws, WSLAY_CODE_GOING_AWAY, "");
        s->hang_up_at = deadline;
    }
    while (stream->subscribers) {
        wait_for_sockets(pass);
        serve_subscribers(pass);
    }
}

void plc_stream_run(struct plc_stream *stream)
{
    struct pass pass = { .stream = stream };

    while (interrupt_signal() == 0) {
        wait_for_sockets(&pass);
        take_arrivals(stream, false);
        if (!stream->subscribers)
            continue;
        pass.workspace = plc_live_enter(stream->live, false);
        serve_subscribers(&pass);
        if (pass.workspace)
            plc_live_leave(stream->live, pass.workspace);
        pass.workspace = NULL;
    }
    shut_down(&pass);
    buf_free(&pass.lines);
    free(pass.sockets.items);
}
