/* write_zip.h: writes a bag as a zip of stored entries, with libzip. */
#ifndef ARCHIVIST_BAG_MAKE_WRITE_ZIP_H
#define ARCHIVIST_BAG_MAKE_WRITE_ZIP_H

#include "entries.h"

/* `out` is empty. The caller syncs it. */
bool bag_write_zip(struct bag_entries *entries, struct file *out, struct error *err);

#endif
