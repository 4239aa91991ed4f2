/* listing.h: the names and sizes of an archive's files, as one JSON object. */
#ifndef ARCHIVIST_AUDIT_LISTING_H
#define ARCHIVIST_AUDIT_LISTING_H

#include "archivist/core/json/json.h"

void audit_listing_add(struct buf *listing, const char *name, uint64_t size);
struct json audit_listing_json(const struct buf *listing);

struct audit_change {
    bool any;
    uint64_t lost;           /* files that have gone or shrunk */
    struct slice first_lost; /* as spelled in `before` */
};
bool audit_listing_compare(struct json before, struct json now, struct audit_change *change,
                           struct error *err);

#endif
