/* audit.h: how bags and the items of stores take part in an audit. Nothing is written to them. */
#ifndef ARCHIVIST_BAG_AUDIT_AUDIT_H
#define ARCHIVIST_BAG_AUDIT_AUDIT_H

#include "archivist/audit/audit.h"
#include "archivist/bag/bagit/profile.h"
#include "archivist/bag/source.h"

/* For an audit's options. */
struct bag_profiling {
    struct bag_profile profile;
    uint64_t broken; /* how many of the audit's errors are only against the profile */
};

/* A bag's directory, a bag in a zip, a tar or a 7z, or a lone bundle. */
extern const struct audit_format BAG_FORMAT;

/* A store, each of whose items is an archive. */
extern const struct audit_format BAG_STORE_FORMAT;

/* How an audit with these options reads the bag at `path`. */
struct bag_source bag_source_in_audit(const struct audit_options *options, const char *path);

/* Adds the named items of a store, or with none named all that it or the state has. */
bool bag_add_items(struct audit *audit, const char *store, const char *const *ids, size_t count,
                   struct error *err);

/* A store's fingerprint is made of its items'. Begin it, add each, and end it. */
void bag_begin_store_fingerprint(struct fingerprint *store);
void bag_add_item_fingerprint(struct fingerprint *store, const char *item,
                              const struct digest *value);
bool bag_end_store_fingerprint(struct fingerprint *store, struct error *err);

#endif
