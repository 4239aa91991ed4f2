/* manifest.h: checks the files that list other files: manifests, tag manifests and fetch.txt. */
#ifndef ARCHIVIST_BAG_BAGIT_MANIFEST_H
#define ARCHIVIST_BAG_BAGIT_MANIFEST_H

#include "validation.h"

/* Each reports the faults that it finds. */
bool bag_validate_manifest(struct bag_validation *v, struct bag_member *manifest,
                           struct error *err);
bool bag_validate_fetch_list(struct bag_validation *v, struct error *err);

#endif
