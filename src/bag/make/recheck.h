/* recheck.h: validates a bag before an update, and tells deliberate changes from what is beyond
 * accepting: files that cannot be read, and manifests that cannot be understood. */
#ifndef ARCHIVIST_BAG_MAKE_RECHECK_H
#define ARCHIVIST_BAG_MAKE_RECHECK_H

#include "../container/container.h"

/* What `accept_changes` let pass. Zero it beforehand, and free the queue afterwards. */
struct bag_changes {
    struct finding_queue warnings; /* one for each, to be told if the update goes ahead */
    uint64_t count;
    bool outdate_manifests;
};

/* Validates a container that has been read. */
bool bag_recheck(struct bag_container *container, bool accept_changes, struct reporter *reporter,
                 struct bag_changes *changes, struct error *err);

#endif
