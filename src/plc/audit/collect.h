/* collect.h: the first half of an audit: summarises the operations of a whole archive, of some of
 * its DIDs, or of a log, and partitions them by DID. */
#ifndef ARCHIVIST_PLC_AUDIT_COLLECT_H
#define ARCHIVIST_PLC_AUDIT_COLLECT_H

#include "auditor.h"

/* What the options name. Unless that is a log, the repo is open. */
bool plc_audit_collect(struct auditor *a, struct error *err);

/* These DIDs' operations, from a view that is indexed. */
bool plc_audit_collect_dids(struct auditor *a, const struct map *dids, struct error *err);

#endif
