/* store_audit.h: chooses which of a store's items to read, reads them, and accounts for the rest.
 */
#ifndef ARCHIVIST_BAG_AUDIT_STORE_AUDIT_H
#define ARCHIVIST_BAG_AUDIT_STORE_AUDIT_H

#include "tally.h"

bool bag_audit_store(struct bag_tally *tally, struct error *err);

#endif
