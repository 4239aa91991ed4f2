/* verify.h: checks the hashes, signatures, access and links of a log. */
#ifndef ARCHIVIST_BASAL_VERIFY_H
#define ARCHIVIST_BASAL_VERIFY_H

#include "archivist/basal/log.h"

/* Checks whatever has not been checked, and reports each fault. Sets *intact if there was none. */
bool basal_log_verify(struct basal_log *log, unsigned jobs, struct reporter *reporter, bool *intact,
                      struct error *err);

/* Verifies untrusted blocks, by themselves, as a log of this manifest, and fails with the first
 * fault. Only if there is none are they copied into `log`, which is then to be verified again.
 * Blocks that no writer made are left out. */
bool basal_log_merge_replica(struct basal_log *log, const struct block_set *blocks,
                             struct slice manifest, unsigned jobs, struct error *err);

#endif
