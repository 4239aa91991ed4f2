/* salvage.h: makes up for a damaged manifest from the buckets' indexes. An index has checksums of
 * its own, so where the two differ it is believed. */
#ifndef ARCHIVIST_GCA_READ_SALVAGE_H
#define ARCHIVIST_GCA_READ_SALVAGE_H

#include "index_check.h"

/* Loads what there is of the manifest of a pack or of a lone bucket. Its absence is reported, and
 * leaves it empty and damaged. */
bool gca_load_remains(struct gca_pack *pack, const char *path, struct reporter *reporter,
                      struct error *err);

struct gca_salvage {
    uint64_t added;    /* records that only an index had */
    uint64_t dropped;  /* records that the indexes refute */
    bool lacks_some;   /* it is known that the pack had more */
    bool is_mixed;     /* the records may be of several snapshots */
    bool skips_number; /* of a bucket, and nothing says that it was never used */
};

/* Replaces the records of a damaged manifest by the best that can be had, and says what is unknown.
 * The indexes must then be checked anew. */
bool gca_salvage(struct gca_pack *pack, struct reporter *reporter, struct gca_salvage *result,
                 struct error *err);

#endif
