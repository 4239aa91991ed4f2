/* kin.h: whether a copy's records may stand in for those of a bag that have no digest of their own.
 *
 * They may if nothing that is intact in the bag contradicts them, and something bears them out. So
 * a copy that is older, newer or forged is no kin, though it may still give files by their digests.
 */
#ifndef ARCHIVIST_BAG_REPAIR_KIN_H
#define ARCHIVIST_BAG_REPAIR_KIN_H

#include "copy.h"

/* If the copy is kin, sets `mends` in each of its manifests that verifies and has what the bag's
 * own has lost. Otherwise says why not. `is_borne_out` is what the caller knows from elsewhere. */
bool bag_check_kin(struct bag_copy *own, struct bag_copy *copy, bool is_borne_out,
                   struct error *why);

/* Whether a zip's record of a damaged file, if there is one, fits the copy's file. */
bool bag_fits_crc(struct bag_copy *own, const struct bag_member *damaged, struct bag_copy *copy,
                  const struct bag_member *file);

/* Whether `damaged` could be `text` after decay, as against editing. */
bool bag_text_resembles(struct slice damaged, struct slice text);

#endif
