/* parallel_read.h: reads every file of a run of bags on all cores, and gives the bags in order. */
#ifndef ARCHIVIST_BAG_CONTAINER_PARALLEL_READ_H
#define ARCHIVIST_BAG_CONTAINER_PARALLEL_READ_H

#include "container.h"

struct bag_parallel_read {
    size_t count;   /* of bags */
    uint64_t bytes; /* in them, roughly, for progress; 0 if there is one bag */
    unsigned jobs;
    bool sequential;
    const struct medium *medium; /* that open() opens them on, or NULL */
    struct reporter *reporter;
    void *context;

    /* All are called on the calling thread. `should_continue` can end the run early. Leave it NULL
     * unless it may, because with it fewer bags are read together. */
    bool (*should_continue)(void *context, size_t i);
    bool (*open)(void *context, size_t i, struct bag_container *container, struct error *err);

    /* `open_error` is why open() failed, or NULL. */
    bool (*on_read)(void *context, size_t i, struct bag_container *container,
                    struct error *open_error, struct error *err);
};

bool bag_read_in_parallel(const struct bag_parallel_read *options, struct error *err);

#endif
