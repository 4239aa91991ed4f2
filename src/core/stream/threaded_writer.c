#include "archivist/core/stream/threaded_writer.h"

#include "../work/thread.h"

enum {
    SLOT_SIZE = 2 * STREAM_CHUNK
};

static void *serve(void *argument)
{
    struct relay *relay = argument;

    pthread_mutex_lock(&relay->mutex);
    while (!relay->failed && (relay->emptied < relay->filled || !relay->ending)) {
        if (relay->emptied == relay->filled) {
            pthread_cond_wait(&relay->changed, &relay->mutex);
            continue;
        }
        struct buf *slot = &relay->slots[relay->emptied % RELAY_SLOTS];

        pthread_mutex_unlock(&relay->mutex);
        bool ok = buf_check(slot, &relay->failure) &&
                  relay->out->write(relay->out, buf_slice(slot), &relay->failure);
        buf_clear(slot);
        pthread_mutex_lock(&relay->mutex);
        relay->failed = !ok;
        relay->emptied++;
        /* Waking the other side costs more than a slot's work, so let it have several. */
        if (!ok || relay->filled - relay->emptied == RELAY_SLOTS / 2)
            pthread_cond_signal(&relay->changed);
    }
    pthread_mutex_unlock(&relay->mutex);
    return NULL;
}

/* Hands over the slot being filled, and waits until the next one is free. */
static bool pass_slot(struct relay *relay, struct error *err)
{
    pthread_mutex_lock(&relay->mutex);
    relay->filled++;
    if (relay->filled - relay->emptied == RELAY_SLOTS / 2)
        pthread_cond_signal(&relay->changed);
    while (!relay->failed && relay->filled - relay->emptied == RELAY_SLOTS)
        pthread_cond_wait(&relay->changed, &relay->mutex);

    bool ok = !relay->failed;
    if (!ok)
        *err = relay->failure;
    pthread_mutex_unlock(&relay->mutex);
    return ok;
}

static bool relay_write(struct writer *self, struct slice data, struct error *err)
{
    struct relay *relay = (struct relay *)self;

    while (data.len > 0) {
        struct buf *slot = &relay->slots[relay->filled % RELAY_SLOTS];
        size_t n = MIN(data.len, SLOT_SIZE - slot->len);

        buf_add(slot, slice_of(data.data, n));
        data = slice_from(data, n);
        if (slot->len == SLOT_SIZE && !pass_slot(relay, err))
            return false;
    }
    return true;
}

struct writer *relay_start(struct relay *relay, struct writer *out, bool wanted)
{
    if (!wanted)
        return out;
    relay->writer.write = relay_write;
    relay->out = out;
    relay->mutex = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    relay->changed = (pthread_cond_t)PTHREAD_COND_INITIALIZER;
    relay->filled = relay->emptied = 0;
    relay->ending = relay->failed = false;
    for (size_t i = 0; i < RELAY_SLOTS; i++)
        buf_clear(&relay->slots[i]);
    relay->running = thread_start(&relay->thread, serve, relay);
    return relay->running ? &relay->writer : out;
}

bool relay_finish(struct relay *relay, bool ok, struct error *err)
{
    if (!relay->running)
        return ok;
    pthread_mutex_lock(&relay->mutex);
    relay->filled += ok;
    relay->ending = true;
    pthread_cond_signal(&relay->changed);
    pthread_mutex_unlock(&relay->mutex);
    pthread_join(relay->thread, NULL);
    relay->running = false;
    if (ok && relay->failed)
        *err = relay->failure;
    return ok && !relay->failed;
}

void relay_free(struct relay *relay)
{
    for (size_t i = 0; i < RELAY_SLOTS; i++)
        buf_free(&relay->slots[i]);
}
