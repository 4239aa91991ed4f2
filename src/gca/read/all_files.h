/* all_files.h: reads every wanted file of a pack, on all cores, once its indexes are checked. */
#ifndef ARCHIVIST_GCA_READ_ALL_FILES_H
#define ARCHIVIST_GCA_READ_ALL_FILES_H

#include "index_check.h"

/* With a destination it restores them; without, it verifies them. Adds the good ones to the totals,
 * and marks the others as failed. */
bool gca_read_all_files(const struct gca_pack *pack, const struct dest *dest, unsigned jobs,
                        struct reporter *reporter, struct gca_totals *totals, struct error *err);

#endif
