/* record.h: settles which files a bag should have, and their digests. */
#ifndef ARCHIVIST_BAG_REPAIR_RECORD_H
#define ARCHIVIST_BAG_REPAIR_RECORD_H

#include "state.h"

/* Fills m->pieces, each as intact or lost. The copies have been judged. */
bool bag_settle_record(struct bag_mending *m, struct error *err);

/* NULL if the record has no such file. */
struct bag_piece *bag_mending_piece(const struct bag_mending *m, struct slice path);

/* Whether a file of the payload is none of the bag's, and may be set aside: because it is a file
 * that has been restored to its right name, or because a copy with the same manifests lacks it. */
bool bag_is_sure_stray(struct bag_mending *m, const struct bag_member *file);

#endif
