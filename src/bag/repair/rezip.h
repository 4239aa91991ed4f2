/* rezip.h: plans a zip from its entries that are intact and the pieces that were found. */
#ifndef ARCHIVIST_BAG_REPAIR_REZIP_H
#define ARCHIVIST_BAG_REPAIR_REZIP_H

#include "state.h"

/* Fills m->zip. An entry that is lost goes in as damaged as it is, so that it is still found so. */
bool bag_rezip(struct bag_mending *m, struct error *err);

#endif
