#include "archivist/core/work/interrupt.h"

#include <stdatomic.h>
#include <time.h>

#include "archivist/core/instant.h"

/* The program's one mutable global. Lock-free, so a handler may write it while threads read. */
static atomic_int requested;

void interrupt_request(int signal_number)
{
    atomic_store(&requested, signal_number);
}

int interrupt_signal(void)
{
    return atomic_load(&requested);
}

bool interrupt_check(struct error *err)
{
    return interrupt_signal() == 0 || error_set(err, &FAULT_INTERRUPTED, "stopped by a signal");
}

bool interrupt_sleep(double seconds, struct error *err)
{
    /* A signal that lands between the check and the sleep is noticed within one nap. */
    const double nap = 0.2;
    double deadline = monotonic_seconds() + seconds;

    while (interrupt_check(err)) {
        double left = deadline - monotonic_seconds();

        if (left <= 0)
            return true;
        nanosleep(&(struct timespec){ .tv_nsec = (long)((left < nap ? left : nap) * 1e9) }, NULL);
    }
    return false;
}
