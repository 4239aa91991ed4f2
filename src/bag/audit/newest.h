/* newest.h: what an audit's state remembers of an item's newest bundle. A store alone cannot show
 * that one was lost: the bundle before it describes a whole item too. */
#ifndef ARCHIVIST_BAG_AUDIT_NEWEST_H
#define ARCHIVIST_BAG_AUDIT_NEWEST_H

#include "../bendo/store.h"
#include "archivist/audit/audit.h"

struct bag_newest {
    uint64_t number;           /* the highest ever seen */
    struct sha256 description; /* its item-info.json, if that was intact */
    bool lost; /* it went missing, so that its absence is never again a deletion's doing */
};

/* Zeroed for NULL. */
struct bag_newest bag_newest_recall(const struct audit_record *record);

/* As the notes of a record. */
void bag_newest_write(const struct bag_newest *newest, struct buf *out);

bool bag_newest_is_gone(const struct bag_newest *newest, const struct bag_bundle_list *bundle_list);

#endif
