/* successor.h: the last resort, for lost blobs whose very bytes cannot be made again although their
 * original files are at hand: gcc-ocf or another version of zstd encoded them.
 *
 * Their bucket gets a successor under a free name. A new manifest then switches to it in one step,
 * and only after that is the old bucket set aside. */
#ifndef ARCHIVIST_GCA_REPAIR_SUCCESSOR_H
#define ARCHIVIST_GCA_REPAIR_SUCCESSOR_H

#include "damage.h"

/* For each bucket that can so be made whole. `pack` is checked, and its manifest is undamaged. */
bool gca_succeed_buckets(struct repair *repair, struct gca_pack *pack, struct error *err);

#endif
