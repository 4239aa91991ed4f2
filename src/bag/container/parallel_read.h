/* parallel_read.h: reads every file of a run of bags on all cores, and presents the bags in order.
 */
#ifndef ARCHIVIST_BAG_CONTAINER_PARALLEL_READ_H
#define ARCHIVIST_BAG_CONTAINER_PARALLEL_READ_H

#include "container.h"

struct bag_sweep {
    size_t count;   /* of bags */
    uint64_t bytes; /* in them, roughly, for progress; 0 if there is one bag */
    unsigned jobs;
    bool sequential;
    struct reporter *reporter;
    void *context;

    /* All are called on the calling thread. `goes_on` can end the run early. Leave it NULL unless
     * it may, because with it no bags are read together. */
    bool (*goes_on)(void *context, size_t i);
    bool (*open)(void *context, size_t i, struct bag_package *package, struct error *err);

    /* `unopened` is why open() failed, or NULL. */
    bool (*take)(void *context, size_t i, struct bag_package *package, struct error *unopened,
                 struct error *err);
};

bool bag_sweep(const struct bag_sweep *sweep, struct error *err);

#endif
