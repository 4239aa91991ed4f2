/* bucket.h: mends one bucket of a checked pack, piece by piece. No piece moves. */
#ifndef ARCHIVIST_GCA_REPAIR_BUCKET_H
#define ARCHIVIST_GCA_REPAIR_BUCKET_H

#include "places.h"

/* Leaves it untouched if nothing is wrong, or nothing can be done. */
bool gca_mend_bucket(struct gca_places *places, const struct gca_bucket_view *view,
                     struct error *err);

#endif
