/* threaded_writer.h: runs a writer on a thread of its own, so that one long stream can use several
 * cores. */
#ifndef ARCHIVIST_CORE_STREAM_THREADED_WRITER_H
#define ARCHIVIST_CORE_STREAM_THREADED_WRITER_H

#include <pthread.h>

#include "archivist/core/stream/stream.h"

enum {
    THREADED_WRITER_SLOTS = 8,
    THREADED_WRITER_LEAST = 4 << 20, /* bytes: a shorter stream does not repay a thread */
};

/* A zeroed struct is valid. Starting it again reuses its memory. */
struct threaded_writer {
    struct writer writer;
    struct writer *out;
    bool running;
    pthread_t thread;
    struct buf slots[THREADED_WRITER_SLOTS];

    pthread_mutex_t mutex; /* guards everything below */
    pthread_cond_t changed;
    uint64_t filled, emptied;
    bool ending, failed;
    struct error failure;
};

/* Gives the writer to use in place of `out`, which is not to be touched until
 * threaded_writer_finish(). That is `out` itself unless `wanted` is true and a thread could be had.
 */
struct writer *threaded_writer_start(struct threaded_writer *threaded, struct writer *out,
                                     bool wanted);

/* Waits until everything has been written. Must follow each start, even after a failure: pass
 * whether all went well so far, and get that back unless `out` has failed since. */
bool threaded_writer_finish(struct threaded_writer *threaded, bool ok, struct error *err);
void threaded_writer_free(struct threaded_writer *threaded);

#endif
