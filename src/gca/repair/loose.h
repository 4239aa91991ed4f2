/* loose.h: mends a blob that is a file of its own, as gcc-ocf writes them with --no-archive. */
#ifndef ARCHIVIST_GCA_REPAIR_LOOSE_H
#define ARCHIVIST_GCA_REPAIR_LOOSE_H

#include "damage.h"

bool gca_mend_loose_blob(struct repair *repair, const struct gca_manifest *manifest,
                         const struct gca_record *record, struct error *err);

#endif
