/* items.h: verifies items of a store, which is the `source` of each one's archive. */
#ifndef ARCHIVIST_BAG_AUDIT_ITEMS_H
#define ARCHIVIST_BAG_AUDIT_ITEMS_H

#include "archivist/audit/audit.h"

bool bag_verify_items(struct audit *audit, struct audit_archive *const *archives, size_t count,
                      struct error *err);

/* Reports what the names of an item's files show, without reading any. */
void bag_check_unread_item(struct audit *audit, const struct audit_archive *archive);

#endif
