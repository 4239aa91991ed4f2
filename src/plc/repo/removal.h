/* removal.h: the steps of a rollback. It is recorded before the first, so that whichever writer
 * comes next can finish it. The caller holds the lock. */
#ifndef ARCHIVIST_PLC_REPO_REMOVAL_H
#define ARCHIVIST_PLC_REPO_REMOVAL_H

#include "archivist/core/report.h"
#include "archivist/plc/repo/sequence.h"
#include "inventory.h"

/* Records that these bundles, which are the last, and the mempool are to go. `sequence` is the
 * archive's as it stands. */
bool plc_removal_record(const struct dir *dir, struct plc_range bundles,
                        const struct plc_sequence *sequence, struct error *err);

/* Carries out what is recorded, if anything. `reporter`, which may be NULL, is told if so. */
bool plc_removal_finish(const struct dir *dir, struct reporter *reporter, struct error *err);

#endif
