/* history.h: mends the manifests of a pack that has snapshots: the newest, the earlier ones and the
 * spare. */
#ifndef ARCHIVIST_GCA_REPAIR_HISTORY_H
#define ARCHIVIST_GCA_REPAIR_HISTORY_H

#include "archivist/audit/repair/repair.h"

/* Does nothing to any other pack. */
bool gca_mend_history(struct repair *repair, struct error *err);

#endif
