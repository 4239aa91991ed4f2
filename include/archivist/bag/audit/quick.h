/* quick.h: checks that bags are complete, and that their sizes add up, without hashing a payload.
 * That shows nothing about the contents, so it is no part of any audit. */
#ifndef ARCHIVIST_BAG_AUDIT_QUICK_H
#define ARCHIVIST_BAG_AUDIT_QUICK_H

#include "archivist/audit/archive.h"
#include "archivist/bag/source.h"

/* Each adds what it has listed to *facts. */
bool bag_check_quickly(const struct bag_source *source, struct reporter *reporter,
                       struct audit_facts *facts, struct error *err);

/* Of the named items of the store at source->path, or with none named of all. */
bool bag_check_store_quickly(const struct bag_source *source, const char *const *ids, size_t count,
                             struct reporter *reporter, struct audit_facts *facts,
                             struct error *err);

#endif
