/* fingerprints.h: what the fingerprints of bags and items are taken over. */
#ifndef ARCHIVIST_BAG_AUDIT_FINGERPRINTS_H
#define ARCHIVIST_BAG_AUDIT_FINGERPRINTS_H

#include "../container/container.h"
#include "archivist/audit/fingerprint.h"
#include "archivist/bag/bendo/item.h"

/* The bag has been read with SHA-256 among its digests, and is valid. */
bool bag_fingerprint(const struct bag_container *bag, struct fingerprint *f, struct error *err);

/* The item has been checked against its bundles. */
bool bag_fingerprint_item(const struct bag_item *item, struct fingerprint *f, struct error *err);

#endif
