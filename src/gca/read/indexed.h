/* indexed.h: what a pack holds according to its buckets' indexes alone. */
#ifndef ARCHIVIST_GCA_READ_INDEXED_H
#define ARCHIVIST_GCA_READ_INDEXED_H

#include "index_check.h"

/* A zeroed struct is valid. */
struct gca_indexed {
    /* Its records have safe paths, and neither attributes nor hashes of their content. A bucket
     * whose index cannot be read is there, with index_lost. */
    struct gca_manifest manifest;

    bool counts_records; /* the last bucket says how many the pack had */
    uint64_t records;    /* that many */
    bool complete;       /* they are all here */
    bool lacks_bucket;   /* one is known to be absent or unreadable */
    bool was_changed;    /* a bucket follows the last, as after an update */
    bool skips_number;   /* as gcc-ocf also does if a bucket gets no file */
    uint64_t unusable;   /* entries */
};

/* Reads the buckets that `remains` names and, if that has lost lines, the others that may
 * be its own. Reports the indexes among those others that cannot be read. */
bool gca_indexed_load(struct gca_indexed *indexed, const struct gca_manifest *remains, bool is_lone,
                      struct reporter *reporter, struct error *err);

#endif
