/* update.h: keeps the DID index in step with a repository that is being extended. */
#ifndef ARCHIVIST_PLC_DIDS_UPDATE_H
#define ARCHIVIST_PLC_DIDS_UPDATE_H

#include "archivist/plc/format/index.h"

/* Brings the DID index up to date if it exists and nobody else is at it. Only warns. */
void plc_dids_update(const struct dir *repo, const struct plc_index *index, unsigned jobs,
                     struct reporter *reporter);

#endif
