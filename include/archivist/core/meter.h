/* meter.h: progress in bytes, which moves even while one large file is being read. */
#ifndef ARCHIVIST_CORE_METER_H
#define ARCHIVIST_CORE_METER_H

#include <stdatomic.h>

#include "archivist/core/report.h"

/* Files that point to a meter add what is read from them, on any thread. */
struct meter {
    struct reporter *reporter;
    _Atomic uint64_t done, total;
};

/* `meter` may be NULL. */
static inline void meter_add(struct meter *meter, uint64_t bytes)
{
    if (!meter || !meter->reporter->progress)
        return;

    uint64_t done = atomic_fetch_add(&meter->done, bytes) + bytes;
    uint64_t total = meter->total;
    report_progress(meter->reporter, MIN(done, total), total, NULL);
}

/* Catches up with work that read less than it was worth, or that was not metered. */
static inline void meter_reach(struct meter *meter, uint64_t done)
{
    uint64_t now = meter->done;

    meter_add(meter, done > now ? done - now : 0);
}

#endif
