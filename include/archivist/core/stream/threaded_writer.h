/* threaded_writer.h: runs a writer on a thread of its own, so that one long stream can use several
 * cores. */
#ifndef ARCHIVIST_CORE_STREAM_THREADED_WRITER_H
#define ARCHIVIST_CORE_STREAM_THREADED_WRITER_H

#include <pthread.h>

#include "archivist/core/stream/stream.h"

enum {
    RELAY_SLOTS = 8,
    RELAY_WORTHWHILE = 4 << 20, /* bytes: a shorter stream does not repay a thread */
};

/* A zeroed relay is valid. Starting it again reuses its memory. */
struct relay {
    struct writer writer;
    struct writer *out;
    bool running;
    pthread_t thread;
    struct buf slots[RELAY_SLOTS];

    pthread_mutex_t mutex; /* guards everything below */
    pthread_cond_t changed;
    uint64_t filled, emptied;
    bool ending, failed;
    struct error failure;
};

/* Gives the writer to use in place of `out`, which is not to be touched until relay_finish().
 * That is `out` itself unless `wanted` is true and a thread could be had. */
struct writer *relay_start(struct relay *relay, struct writer *out, bool wanted);

/* Waits until everything has been written. Must follow each start, even after a failure: pass
 * whether all went well so far, and get that back unless `out` has failed since. */
bool relay_finish(struct relay *relay, bool ok, struct error *err);
void relay_free(struct relay *relay);

#endif
