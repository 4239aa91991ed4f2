/* facts.h: adds up what the check of a bag or an item has read. */
#ifndef ARCHIVIST_BAG_AUDIT_FACTS_H
#define ARCHIVIST_BAG_AUDIT_FACTS_H

#include "../container/container.h"
#include "archivist/audit/archive.h"

/* In a bundle, item-info.json is not one of the user's files. */
void bag_add_facts(struct audit_facts *facts, const struct bag_container *container,
                   bool is_bundle);

#endif
