/* select.h: picks the records that a user has named. */
#ifndef ARCHIVIST_GCA_READ_SELECT_H
#define ARCHIVIST_GCA_READ_SELECT_H

#include "../format/manifest.h"
#include "archivist/gca/read/read.h"

/* Leaves wanted only what the selection names, what is below that and, `with_parents`, the
 * directories above. Sets *any unless there is nothing. Reports what matches nothing, unless
 * `reporter` is NULL. */
bool gca_select(struct gca_manifest *manifest, const struct gca_selection *selection,
                bool with_parents, struct reporter *reporter, bool *any, struct error *err);

#endif
