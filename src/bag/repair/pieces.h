/* pieces.h: finds the right content for a bag's files. Each search leaves alone a piece that is not
 * lost, or whose digest is not known. */
#ifndef ARCHIVIST_BAG_REPAIR_PIECES_H
#define ARCHIVIST_BAG_REPAIR_PIECES_H

#include "state.h"

/* Under its own name, or any that the copy's manifests give to its digest. */
void bag_find_in_copy(struct bag_piece *piece, struct bag_copy *copy);

/* Among the originals, or as a mixture of two versions that are damaged in different places. */
bool bag_find_elsewhere(struct bag_mending *m, struct bag_piece *piece, struct error *err);

/* Appends the content of a piece that was found. It must not move until the plan is written. */
bool bag_plan_piece(struct bag_piece *piece, struct repair_plan *plan, struct error *err);

/* Notes where it came from. `name` is as in struct repair_step. */
void bag_tell_of_piece(const struct bag_mending *m, const struct bag_piece *piece, const char *name,
                       struct repair_plan *plan);

#endif
