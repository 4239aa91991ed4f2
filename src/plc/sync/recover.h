/* recover.h: opens a repository for writing, and picks up after a writer that was killed, be it
 * this program or another tool. Nothing is deleted unless it is proven to be held elsewhere;
 * anything doubtful is moved aside. */
#ifndef ARCHIVIST_PLC_SYNC_RECOVER_H
#define ARCHIVIST_PLC_SYNC_RECOVER_H

#include "writer.h"

/* `create` allows a directory that is not an archive yet. Close the writer even after a failure. */
bool plc_writer_open(struct plc_writer *w, const struct plc_sync_options *options, bool create,
                     struct reporter *reporter, struct error *err);

/* Reads the files anew, as opening does, but keeps the lock and the index. What is uncommitted is
 * lost. */
bool plc_writer_reload(struct plc_writer *w, struct error *err);

/* Sets the tail to that of the bundles alone. */
bool plc_recover_tail(struct plc_writer *w, struct error *err);

#endif
