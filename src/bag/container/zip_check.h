/* zip_check.h: gives a zip that we have just written a reader that is not ours. */
#ifndef ARCHIVIST_BAG_CONTAINER_ZIP_CHECK_H
#define ARCHIVIST_BAG_CONTAINER_ZIP_CHECK_H

#include "archivist/core/fs/dir.h"

/* Fails unless the zip passes libzip's consistency check, and has so many entries. */
bool zip_check_written(const struct dir *dir, const char *name, uint64_t entries,
                       struct error *err);

#endif
