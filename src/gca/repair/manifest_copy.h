/* manifest_copy.h: finds among the copies the manifest that a pack had. */
#ifndef ARCHIVIST_GCA_REPAIR_MANIFEST_COPY_H
#define ARCHIVIST_GCA_REPAIR_MANIFEST_COPY_H

#include "archivist/audit/repair/plan.h"
#include "damage.h"

/* Looks for one that verifies and agrees with all that is intact of the checked `pack`. If there
 * is one, it goes into the empty `plan`, and `pack` is checked by it instead. */
bool gca_take_manifest(struct repair *repair, struct gca_pack *pack, struct repair_plan *plan,
                       struct error *err);

#endif
