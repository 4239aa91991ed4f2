/* places.h: where a piece of a bucket may be had. */
#ifndef ARCHIVIST_GCA_REPAIR_PLACES_H
#define ARCHIVIST_GCA_REPAIR_PLACES_H

#include "archivist/audit/repair/piece.h"
#include "layout.h"

/* Zero it, then set `repair`. */
struct gca_places {
    struct repair *repair;
    uint64_t unfound; /* pieces, as the caller counts them */

    struct gca_manifest *manifests; /* of the copies, as far as they can be read */
    struct map *by_blob;            /* to their records; the last is for the pack's own */
    struct path *paths;
    struct repair_candidate *candidates;
    size_t count;
};

/* Appends the piece to the plan if the bucket `name` has it, or a twin of it in the pack, or a
 * copy: at the same place, or where the copy's manifests have that blob. */
bool gca_take_piece(struct gca_places *places, const struct gca_bucket_view *view, const char *name,
                    const struct gca_layout *layout, const struct gca_piece *piece,
                    struct repair_plan *plan, bool *found, struct error *err);
void gca_places_free(struct gca_places *places);

#endif
