/* fingerprint.h: describes a snapshot as specs/attestations.md defines it. */
#ifndef ARCHIVIST_GCA_READ_FINGERPRINT_H
#define ARCHIVIST_GCA_READ_FINGERPRINT_H

#include "archivist/audit/fingerprint.h"
#include "index_check.h"

/* Adds one part, for a pack whose indexes have been checked. Reads the files of whose content the
 * manifest has no hash. */
bool gca_fingerprint_snapshot(struct gca_pack *pack, struct fingerprint *f, struct error *err);

#endif
