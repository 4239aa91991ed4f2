/* same_snapshot.h: tells whether a copy of a pack with snapshots is at the same one. */
#ifndef ARCHIVIST_GCA_REPAIR_SAME_SNAPSHOT_H
#define ARCHIVIST_GCA_REPAIR_SAME_SNAPSHOT_H

#include "../format/manifest.h"

/* Whether the intact `copy` is the manifest that the damaged `own` was. An older one would undo an
 * update or a prune. The spare's name or the seal tells; if both are lost, the copy must have all
 * the lines and index entries that are left. False too if that cannot be found out. */
bool gca_is_same_snapshot(const struct gca_manifest *own, const struct gca_manifest *copy);

#endif
