/* patch.h: a text as a zstd frame that refers to an earlier one, as `zstd --patch-from` makes it.
 */
#ifndef ARCHIVIST_CORE_STREAM_PATCH_H
#define ARCHIVIST_CORE_STREAM_PATCH_H

#include "archivist/core/buf.h"

/* Each appends to `out`. With an empty base, the patch is an ordinary frame. */
bool patch_make(struct slice base, struct slice text, struct buf *out, struct error *err);

/* A damaged patch or the wrong base is FAULT_CORRUPT, and a text over `limit` FAULT_LIMIT. */
bool patch_apply(struct slice base, struct slice patch, size_t limit, struct buf *out,
                 struct error *err);

#endif
