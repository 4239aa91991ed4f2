/* selection.h: the bundles that a job is to read. */
#ifndef ARCHIVIST_PLC_FORMAT_SELECTION_H
#define ARCHIVIST_PLC_FORMAT_SELECTION_H

#include "archivist/plc/format/index.h"

/* The bundles in any of the ranges, which may overlap. A zeroed selection has every bundle. */
struct plc_selection {
    ARRAY(struct plc_range) ranges;
};

bool plc_selection_has(const struct plc_selection *selection, uint64_t number);

/* Whether it goes on past whichever bundle is the last. */
bool plc_selection_is_endless(const struct plc_selection *selection);

/* Gives the shortest range, with no open side, that holds the selected bundles of this index.
 * Fails with FAULT_USAGE if the selection asks for absent ones. */
bool plc_selection_span(const struct plc_selection *selection, const struct plc_index *index,
                        struct plc_range *span, struct error *err);

void plc_selection_free(struct plc_selection *selection);

#endif
