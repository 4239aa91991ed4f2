/* prune.h: drops a pack's oldest snapshots, and frees the space that only they used. */
#ifndef ARCHIVIST_GCA_PACK_PRUNE_H
#define ARCHIVIST_GCA_PACK_PRUNE_H

#include "archivist/core/report.h"
#include "archivist/gca/gca.h"

struct gca_prune_options {
    const char *pack;
    uint64_t keep_last; /* 1 or more */
};

struct gca_prune_result {
    uint64_t kept, dropped; /* snapshots */
    uint64_t rewritten_buckets;
    uint64_t bytes_before, bytes_after; /* of the whole pack */
};

/* Refuses if it finds damage to a snapshot that is to be kept. After a failure or a kill the pack
 * has all its snapshots, or those that were to be kept. */
bool gca_prune(const struct gca_prune_options *options, struct reporter *reporter,
               struct gca_prune_result *result, struct error *err);

#endif
