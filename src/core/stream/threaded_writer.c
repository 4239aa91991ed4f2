#include "archivist/core/stream/threaded_writer.h"

#include "../work/thread.h"

enum {
    SLOT_SIZE = 2 * STREAM_CHUNK
};

static void *serve(void *argument)
{
    struct threaded_writer *threaded = argument;

    pthread_mutex_lock(&threaded->mutex);
    while (!threaded->failed && (threaded->emptied < threaded->filled || !threaded->ending)) {
        if (threaded->emptied == threaded->filled) {
            pthread_cond_wait(&threaded->changed, &threaded->mutex);
            continue;
        }
        struct buf *slot = &threaded->slots[threaded->emptied % THREADED_WRITER_SLOTS];

        pthread_mutex_unlock(&threaded->mutex);
        bool ok = buf_check(slot, &threaded->failure) &&
                  threaded->out->write(threaded->out, buf_slice(slot), &threaded->failure);
        buf_clear(slot);
        pthread_mutex_lock(&threaded->mutex);
        threaded->failed = !ok;
        threaded->emptied++;
        /* Waking the other side costs more than a slot's work, so let it have several. */
        if (!ok || threaded->filled - threaded->emptied == THREADED_WRITER_SLOTS / 2)
            pthread_cond_signal(&threaded->changed);
    }
    pthread_mutex_unlock(&threaded->mutex);
    return NULL;
}

/* Hands over the slot being filled, and waits until the next one is free. */
static bool pass_slot(struct threaded_writer *threaded, struct error *err)
{
    pthread_mutex_lock(&threaded->mutex);
    threaded->filled++;
    if (threaded->filled - threaded->emptied == THREADED_WRITER_SLOTS / 2)
        pthread_cond_signal(&threaded->changed);
    while (!threaded->failed && threaded->filled - threaded->emptied == THREADED_WRITER_SLOTS)
        pthread_cond_wait(&threaded->changed, &threaded->mutex);

    bool ok = !threaded->failed;
    if (!ok)
        *err = threaded->failure;
    pthread_mutex_unlock(&threaded->mutex);
    return ok;
}

static bool threaded_write(struct writer *self, struct slice data, struct error *err)
{
    struct threaded_writer *threaded = (struct threaded_writer *)self;

    while (data.len > 0) {
        struct buf *slot = &threaded->slots[threaded->filled % THREADED_WRITER_SLOTS];
        size_t n = MIN(data.len, SLOT_SIZE - slot->len);

        buf_add(slot, slice_of(data.data, n));
        data = slice_from(data, n);
        if (slot->len == SLOT_SIZE && !pass_slot(threaded, err))
            return false;
    }
    return true;
}

struct writer *threaded_writer_start(struct threaded_writer *threaded, struct writer *out,
                                     bool wanted)
{
    if (!wanted)
        return out;
    threaded->writer.write = threaded_write;
    threaded->out = out;
    threaded->mutex = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    threaded->changed = (pthread_cond_t)PTHREAD_COND_INITIALIZER;
    threaded->filled = threaded->emptied = 0;
    threaded->ending = threaded->failed = false;
    for (size_t i = 0; i < THREADED_WRITER_SLOTS; i++)
        buf_clear(&threaded->slots[i]);
    threaded->running = thread_start(&threaded->thread, serve, threaded);
    return threaded->running ? &threaded->writer : out;
}

bool threaded_writer_finish(struct threaded_writer *threaded, bool ok, struct error *err)
{
    if (!threaded->running)
        return ok;
    pthread_mutex_lock(&threaded->mutex);
    threaded->filled += ok;
    threaded->ending = true;
    pthread_cond_signal(&threaded->changed);
    pthread_mutex_unlock(&threaded->mutex);
    pthread_join(threaded->thread, NULL);
    threaded->running = false;
    if (ok && threaded->failed)
        *err = threaded->failure;
    return ok && !threaded->failed;
}

void threaded_writer_free(struct threaded_writer *threaded)
{
    for (size_t i = 0; i < THREADED_WRITER_SLOTS; i++)
        buf_free(&threaded->slots[i]);
}
