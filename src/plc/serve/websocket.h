/* websocket.h: the server's end of a WebSocket that only sends. It never blocks, answers pings and
 * a close by itself, and discards the client's messages. For one thread. */
#ifndef ARCHIVIST_PLC_SERVE_WEBSOCKET_H
#define ARCHIVIST_PLC_SERVE_WEBSOCKET_H

#include <wslay/wslay.h>

#include "archivist/core/buf.h"
#include "archivist/core/library.h"
#include "archivist/ipld/multibase.h"

#define WEBSOCKET_VERSION "13"

struct libwslay {
    LIBRARY_MEMBER(wslay_event_, config_set_max_recv_msg_length);
    LIBRARY_MEMBER(wslay_event_, context_free);
    LIBRARY_MEMBER(wslay_event_, context_server_init);
    LIBRARY_MEMBER(wslay_event_, get_queued_msg_count);
    LIBRARY_MEMBER(wslay_event_, queue_close);
    LIBRARY_MEMBER(wslay_event_, queue_msg);
    LIBRARY_MEMBER(wslay_event_, recv);
    LIBRARY_MEMBER(wslay_event_, send);
    LIBRARY_MEMBER(wslay_event_, set_error);
    LIBRARY_MEMBER(wslay_event_, want_read);
    LIBRARY_MEMBER(wslay_event_, want_write);
};

bool websocket_load(struct libwslay *lib, struct error *err);

struct websocket_accept {
    char text[BASE_ROOM(20)];
};

/* Works out Sec-WebSocket-Accept. A malformed key is FAULT_USAGE. */
bool websocket_accept(const char *key, struct websocket_accept *out, struct error *err);

/* A zeroed one can be freed. Once it is open it must not move. */
struct websocket {
    uint64_t sent, received; /* bytes so far */

    const struct libwslay *lib;
    wslay_event_context_ptr context;
    int fd;           /* borrowed */
    struct buf early; /* what came in with the handshake; it is read first */
    size_t may_read;  /* in this exchange */
    bool is_broken;
};

bool websocket_open(struct websocket *ws, const struct libwslay *lib, int fd, struct slice early,
                    struct error *err);
void websocket_free(struct websocket *ws);

/* These only queue. A close goes ahead of any messages that have not begun to be sent. */
void websocket_send_text(struct websocket *ws, struct slice text);
void websocket_ping(struct websocket *ws);
void websocket_close(struct websocket *ws, enum wslay_status_code code, const char *reason);

/* Reads and writes what the socket allows. */
void websocket_exchange(struct websocket *ws);

bool websocket_has_unsent(const struct websocket *ws);

/* What to poll for; 0 once the connection has ended, cleanly or not. */
short websocket_events(const struct websocket *ws);

#endif
