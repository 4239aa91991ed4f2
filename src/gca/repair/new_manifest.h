/* new_manifest.h: writes a manifest anew, from records in memory. */
#ifndef ARCHIVIST_GCA_REPAIR_NEW_MANIFEST_H
#define ARCHIVIST_GCA_REPAIR_NEW_MANIFEST_H

#include "../read/salvage.h"
#include "archivist/audit/repair/plan.h"

/* Unless its old seal shows that it is the same again, it says for good that it was rebuilt. */
bool gca_plan_manifest(struct gca_manifest *manifest, struct repair_plan *plan, struct error *err);

/* The same after a salvage. Decodes every blob for the size and hash of its file. A manifest that
 * would verify though files are known to be lost is not made: then it warns, and leaves the plan
 * empty. */
bool gca_plan_new_manifest(struct repair *repair, struct gca_pack *pack,
                           const struct gca_salvage *salvage, struct repair_plan *plan,
                           struct error *err);

#endif
