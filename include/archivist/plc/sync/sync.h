/* sync.h: the jobs that write to a repository. Each takes the lock, and first repairs whatever an
 * interrupted run left. When one fails, what it stored until then is kept. */
#ifndef ARCHIVIST_PLC_SYNC_SYNC_H
#define ARCHIVIST_PLC_SYNC_SYNC_H

#include "archivist/core/stream/stream.h"
#include "archivist/plc/sync/options.h"

enum {
    PLC_RATE_WINDOW = 300,    /* seconds */
    PLC_RATE_DEFAULT = 400,   /* requests in that window; the directory allows 500 */
    PLC_SETTLE_DEFAULT = 600, /* seconds */
};

/* Fills the mempool from the directory. */
bool plc_fetch(const struct plc_sync_options *options, struct reporter *reporter,
               struct plc_sync_result *result, struct error *err);

/* Fills the mempool from JSON Lines, which may be compressed. `name` is for messages, and
 * the dump was made no later than `made`. */
bool plc_import(const struct plc_sync_options *options, struct reader *dump, const char *name,
                struct instant made, struct reporter *reporter, struct plc_sync_result *result,
                struct error *err);

/* Seals every full bundle of settled operations. */
bool plc_bundle(const struct plc_sync_options *options, struct reporter *reporter,
                struct plc_sync_result *result, struct error *err);

/* Fetches and seals in turn. */
bool plc_sync(const struct plc_sync_options *options, struct reporter *reporter,
              struct plc_sync_result *result, struct error *err);

#endif
