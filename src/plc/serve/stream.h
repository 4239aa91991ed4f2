/* stream.h: sends the sequenced export to the clients of /export/stream, all from one thread.
 *
 * Each client is only a cursor into the archive, and is given more when it has taken what it had.
 * So a slow one costs no more memory than a quick one, and no cursor is too old. */
#ifndef ARCHIVIST_PLC_SERVE_STREAM_H
#define ARCHIVIST_PLC_SERVE_STREAM_H

#include "live.h"
#include "websocket.h"

/* A connection whose handshake is done. */
struct stream_client {
    int fd;
    uint64_t cursor; /* the seq to start after */

    /* Closes the socket. It is called once, from any thread. */
    void (*hang_up)(void *server, void *connection);
    void *server, *connection;
};

struct plc_stream {
    struct libwslay lib;
    struct plc_live *live;
    unsigned timeout, most_clients;

    struct subscriber *subscribers; /* only plc_stream_run() touches these */

    pthread_mutex_t mutex; /* guards the rest */
    struct subscriber *arrivals;
    unsigned clients;
    bool has_ended;
};

/* There is nothing to free. */
bool plc_stream_init(struct plc_stream *stream, struct plc_live *live, unsigned timeout,
                     unsigned most_clients, struct error *err);

/* These two are for any thread. A client that cannot be taken is hung up on. */
void plc_stream_add(struct plc_stream *stream, const struct stream_client *client,
                    struct slice early);
unsigned plc_stream_count(struct plc_stream *stream);

/* Goes on until interrupted. Afterwards every client has been hung up on, as any later one is. */
void plc_stream_run(struct plc_stream *stream);

#endif
