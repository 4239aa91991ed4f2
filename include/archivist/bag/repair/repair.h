/* repair.h: mends bags and stores, by the rules in audit/repair/repair.h. */
#ifndef ARCHIVIST_BAG_REPAIR_REPAIR_H
#define ARCHIVIST_BAG_REPAIR_REPAIR_H

#include "archivist/audit/repair/repair.h"

/* A bag's directory, a zipped bag, or a lone bundle. */
bool bag_repair(struct repair *repair, struct error *err);

/* Every item of a store. */
bool bag_repair_store(struct repair *repair, struct error *err);

#endif
