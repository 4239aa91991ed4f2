/* zip_salvage.h: lists a zip from its local headers, for when its directory is cut or damaged.
 *
 * The list is a guess. It passes over whatever is no whole entry, and may then take in the entries
 * of a zip that was stored there. So trust only what matches a digest. */
#ifndef ARCHIVIST_BAG_CONTAINER_ZIP_SALVAGE_H
#define ARCHIVIST_BAG_CONTAINER_ZIP_SALVAGE_H

#include "zip.h"

/* Like zip_open(), but may find no entry. Each ends exactly where its data or descriptor does. */
bool zip_salvage(struct zip *zip, const struct dir *dir, const char *name, struct error *err);

/* What the fixed part of the header at `offset` says. */
struct zip_entry zip_local_entry(const char *fixed, uint64_t offset);

#endif
