#include "websocket.h"

#include <errno.h>
#include <poll.h>
#include <sys/socket.h>

#include "archivist/core/hash/hash.h"

#define KEY_SUFFIX "258EAFA5-E914-47DA-95CA-C5AB0DC85B11" /* RFC 6455, section 1.3 */

enum {
    KEY_SIZE = 16,
    MESSAGE_MAX = 4096,      /* from the client */
    READ_MAX = 4096,         /* in one exchange, so that no client holds up the others */
    QUEUED_MAX = 4096,       /* each ping queues a pong, so past this we stop reading */
    SEND_BUFFER = 256 << 10, /* the kernel's own choice can be megabytes a client */
};

static const struct library_symbol SYMBOLS[] = {
    LIBRARY_SYMBOL(struct libwslay, wslay_event_, config_set_max_recv_msg_length),
    LIBRARY_SYMBOL(struct libwslay, wslay_event_, context_free),
    LIBRARY_SYMBOL(struct libwslay, wslay_event_, context_server_init),
    LIBRARY_SYMBOL(struct libwslay, wslay_event_, get_queued_msg_count),
    LIBRARY_SYMBOL(struct libwslay, wslay_event_, queue_close),
    LIBRARY_SYMBOL(struct libwslay, wslay_event_, queue_msg),
    LIBRARY_SYMBOL(struct libwslay, wslay_event_, recv),
    LIBRARY_SYMBOL(struct libwslay, wslay_event_, send),
    LIBRARY_SYMBOL(struct libwslay, wslay_event_, set_error),
    LIBRARY_SYMBOL(struct libwslay, wslay_event_, want_read),
    LIBRARY_SYMBOL(struct libwslay, wslay_event_, want_write),
};

bool websocket_load(struct libwslay *lib, struct error *err)
{
    return library_load(LIBWSLAY_PATH, SYMBOLS, COUNT_OF(SYMBOLS), lib, err);
}

bool websocket_accept(const char *key, struct websocket_accept *out, struct error *err)
{
    char room[KEY_SIZE];
    struct slice nonce;
    struct hasher hasher = { 0 };
    struct digest digest;

    if (!base_decode(BASE64_PADDED, slice_str(key), room, sizeof room, &nonce) ||
        nonce.len != KEY_SIZE)
        return error_set(err, &FAULT_USAGE, "Invalid Sec-WebSocket-Key header");
    hasher_start(&hasher, HASH_BIT(HASH_SHA1));
    hasher_update(&hasher, slice_str(key));
    hasher_update(&hasher, SLICE(KEY_SUFFIX));

    bool ok = hasher_finish(&hasher, HASH_SHA1, &digest, err);
    hasher_free(&hasher);
    if (ok)
        base_encode(BASE64_PADDED, slice_of(digest.bytes, digest.len), out->text);
    return ok;
}

static ssize_t fail_transfer(struct websocket *ws, bool may_retry)
{
    ws->lib->set_error(ws->context, may_retry ? WSLAY_ERR_WOULDBLOCK : WSLAY_ERR_CALLBACK_FAILURE);
    return -1;
}

static ssize_t on_read(wslay_event_context_ptr context, uint8_t *into, size_t cap, int flags,
                       void *self)
{
    struct websocket *ws = self;
    ssize_t got;

    (void)context, (void)flags;
    cap = MIN(cap, ws->may_read);
    if (cap == 0)
        return fail_transfer(ws, true);
    if (ws->received < ws->early.len) {
        got = (ssize_t)MIN(cap, ws->early.len - ws->received);
        memcpy(into, ws->early.data + ws->received, (size_t)got);
    } else {
        got = recv(ws->fd, into, cap, MSG_DONTWAIT);
    }
    if (got <= 0)
        return fail_transfer(ws, got < 0 && (errno == EAGAIN || errno == EINTR));
    ws->may_read -= (size_t)got;
    ws->received += (uint64_t)got;
    return got;
}

static ssize_t on_write(wslay_event_context_ptr context, const uint8_t *data, size_t len, int flags,
                        void *self)
{
    struct websocket *ws = self;
    int more = (flags & WSLAY_MSG_MORE) ? MSG_MORE : 0;
    ssize_t put = send(ws->fd, data, len, MSG_DONTWAIT | MSG_NOSIGNAL | more);

    (void)context;
    if (put < 0)
        return fail_transfer(ws, errno == EAGAIN || errno == EINTR);
    ws->sent += (uint64_t)put;
    return put;
}

bool websocket_open(struct websocket *ws, const struct libwslay *lib, int fd, struct slice early,
                    struct error *err)
{
    const struct wslay_event_callbacks callbacks = { .recv_callback = on_read,
                                                     .send_callback = on_write };
    wslay_event_context_ptr context;

    *ws = (struct websocket){ .lib = lib, .fd = fd };
    if (lib->context_server_init(&context, &callbacks, ws) != 0)
        return error_no_memory(err);
    ws->context = context;
    lib->config_set_max_recv_msg_length(context, MESSAGE_MAX);
    setsockopt(fd, SOL_SOCKET, SO_SNDBUF, &(int){ SEND_BUFFER }, sizeof(int));
    buf_add(&ws->early, early);
    return buf_check(&ws->early, err);
}

void websocket_free(struct websocket *ws)
{
    if (ws->context)
        ws->lib->context_free(ws->context);
    buf_free(&ws->early);
}

/* Going on after a message that could not be queued would leave a gap. */
static void check_queued(struct websocket *ws, int result)
{
    if (result != 0 && result != WSLAY_ERR_NO_MORE_MSG)
        ws->is_broken = true;
}

static void queue(struct websocket *ws, enum wslay_opcode opcode, struct slice bytes)
{
    const struct wslay_event_msg message = { (uint8_t)opcode, (const uint8_t *)bytes.data,
                                             bytes.len };

    if (!ws->is_broken)
        check_queued(ws, ws->lib->queue_msg(ws->context, &message));
}

void websocket_send_text(struct websocket *ws, struct slice text)
{
    queue(ws, WSLAY_TEXT_FRAME, text);
}

void websocket_ping(struct websocket *ws)
{
    queue(ws, WSLAY_PING, SLICE(""));
}

void websocket_close(struct websocket *ws, enum wslay_status_code code, const char *reason)
{
    check_queued(ws, ws->lib->queue_close(ws->context, (uint16_t)code, (const uint8_t *)reason,
                                          strlen(reason)));
}

static bool wants_to_read(const struct websocket *ws)
{
    return ws->lib->want_read(ws->context) &&
           ws->lib->get_queued_msg_count(ws->context) < QUEUED_MAX;
}

void websocket_exchange(struct websocket *ws)
{
    ws->may_read = READ_MAX;
    if (!ws->is_broken && wants_to_read(ws))
        ws->is_broken = ws->lib->recv(ws->context) != 0;
    if (!ws->is_broken && websocket_has_unsent(ws))
        ws->is_broken = ws->lib->send(ws->context) != 0;
}

bool websocket_has_unsent(const struct websocket *ws)
{
    return ws->lib->want_write(ws->context);
}

short websocket_events(const struct websocket *ws)
{
    if (ws->is_broken)
        return 0;
    return (short)((wants_to_read(ws) ? POLLIN : 0) | (websocket_has_unsent(ws) ? POLLOUT : 0));
}
