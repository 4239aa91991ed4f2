/* manifest.h: checks the files that list other files: manifests, tag manifests and fetch.txt. */
#ifndef ARCHIVIST_BAG_BAGIT_MANIFEST_H
#define ARCHIVIST_BAG_BAGIT_MANIFEST_H

#include "validation.h"

/* Each reports the faults that it finds. */
bool bag_judge_manifest(struct bag_judge *j, struct bag_member *manifest, struct error *err);
bool bag_judge_fetch_list(struct bag_judge *j, struct error *err);

#endif
