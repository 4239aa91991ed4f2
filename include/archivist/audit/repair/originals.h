/* originals.h: finds a file by its digest, under any name, in the copies or in the archive itself.
 */
#ifndef ARCHIVIST_AUDIT_REPAIR_ORIGINALS_H
#define ARCHIVIST_AUDIT_REPAIR_ORIGINALS_H

#include "archivist/audit/repair/repair.h"

/* Sets *path, which is empty if there is none. `size` may be UINT64_MAX, at the cost of hashing
 * every file. No file is hashed twice with one kind of digest. */
bool repair_find_original(struct repair *repair, enum hash_kind kind, const struct digest *digest,
                          uint64_t size, struct path *path, struct error *err);

void repair_originals_free(struct repair_originals *originals);

#endif
