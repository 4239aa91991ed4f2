#include "archivist/core/work/throttle.h"

#include "archivist/core/instant.h"
#include "archivist/core/work/interrupt.h"

/* Seconds of idleness that may be made up for. Without any, the work's own time would count twice.
 */
static const double CREDIT = 0.1;

void throttle_start(struct throttle *throttle, uint64_t rate)
{
    *throttle = (struct throttle){ rate, PTHREAD_MUTEX_INITIALIZER, monotonic_seconds() };
}

bool throttle_wait(struct throttle *throttle, uint64_t units, struct error *err)
{
    if (throttle->rate == 0)
        return true;

    double now = monotonic_seconds();
    pthread_mutex_lock(&throttle->mutex);
    double until = MAX(throttle->paid_until, now - CREDIT) + (double)units / (double)throttle->rate;
    throttle->paid_until = until;
    pthread_mutex_unlock(&throttle->mutex);
    return interrupt_sleep(until - now, err);
}
