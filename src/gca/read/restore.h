/* restore.h: puts the wanted records of a loaded pack into a destination. */
#ifndef ARCHIVIST_GCA_READ_RESTORE_H
#define ARCHIVIST_GCA_READ_RESTORE_H

#include "all_files.h"
#include "archivist/gca/read/read.h"

/* Leaves the records' `unwanted` changed. */
bool gca_restore(struct gca_pack *pack, const struct gca_unpack_options *options,
                 struct reporter *reporter, struct gca_totals *totals, struct error *err);

#endif
