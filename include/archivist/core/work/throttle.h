/* throttle.h: holds work on any number of threads to a rate. */
#ifndef ARCHIVIST_CORE_WORK_THROTTLE_H
#define ARCHIVIST_CORE_WORK_THROTTLE_H

#include <pthread.h>

#include "archivist/core/error.h"

struct throttle {
    uint64_t rate; /* units in a second; 0 for no limit */
    pthread_mutex_t mutex;
    double paid_until; /* on the monotonic clock */
};

void throttle_start(struct throttle *throttle, uint64_t rate);

/* Waits until so many more units may be spent. Fails if a stop is requested. */
bool throttle_wait(struct throttle *throttle, uint64_t units, struct error *err);

#endif
