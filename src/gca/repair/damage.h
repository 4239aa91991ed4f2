/* damage.h: finds what is wrong with a pack, and reports nothing. */
#ifndef ARCHIVIST_GCA_REPAIR_DAMAGE_H
#define ARCHIVIST_GCA_REPAIR_DAMAGE_H

#include "../read/index_check.h"
#include "archivist/audit/repair/repair.h"

/* Verifies a loaded pack in full, which marks its records and buckets. Counts the faults. */
bool gca_find_damage(const struct repair *repair, struct gca_pack *pack, uint64_t *faults,
                     struct error *err);

/* Whether gca_find_damage() has read the record's blob and found it right. */
static inline bool gca_record_is_sound(const struct gca_record *record)
{
    return !record->failed && !record->faulty;
}

/* Whether a checked record fails though its blob is as it says, so that the fault is its own. */
bool gca_record_is_refuted(const struct gca_manifest *manifest, const struct gca_record *record);

/* Whether a bucket without an index can be the one that these records, from elsewhere, describe:
 * every blob that it still has room for matches, and no other follows. A blob whose hash `known`
 * also states may be damaged; `known` may be NULL. Adds the matches to *evidence. */
bool gca_bucket_bears_out(const struct gca_manifest *manifest, size_t position,
                          const struct gca_manifest *known, uint64_t *evidence);

/* Whether a blob starts at this place in a file. */
bool gca_blob_starts_at(const struct file *file, uint64_t offset);

#endif
