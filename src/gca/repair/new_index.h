/* new_index.h: makes a bucket's index anew. For a pack of ours, these are the bytes that it had. */
#ifndef ARCHIVIST_GCA_REPAIR_NEW_INDEX_H
#define ARCHIVIST_GCA_REPAIR_NEW_INDEX_H

#include "archivist/audit/repair/plan.h"
#include "layout.h"

/* Gives each piece the CRC-32 of its bytes in `plan`, which holds all of a gapless layout. Sets
 * *same unless one had another. */
bool gca_sum_pieces(struct gca_layout *layout, const struct repair_plan *plan,
                    struct medium *medium, bool *same, struct error *err);

/* Appends the index of such a layout, and the footer. */
bool gca_plan_new_index(const struct gca_layout *layout, const struct gca_bucket_view *view,
                        struct repair_plan *plan, struct error *err);

#endif
