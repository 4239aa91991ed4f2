/* zip_listing.h: the entries of a zip that may be damaged, and what is left of its directory.
 *
 * A zip describes each entry twice. Where the two differ, the one that fits the data is believed.
 */
#ifndef ARCHIVIST_BAG_CONTAINER_ZIP_LISTING_H
#define ARCHIVIST_BAG_CONTAINER_ZIP_LISTING_H

#include "archivist/core/map.h"
#include "zip.h"

/* A zeroed listing is of a zip of which nothing is left. */
struct zip_listing {
    uint64_t size;
    bool has_directory; /* that can be read */
    bool is_sound;      /* and every header agrees with it */
    bool is_whole;      /* there were no other entries */

    struct buf tail; /* what follows the entries */
    uint64_t tail_at;
    size_t directory_size; /* to the end of the last record in `tail` */
    struct map records;    /* from the offset of an entry to its record's in `tail` */
};

/* Opens the zip, and gives each entry its `data_at`. */
bool zip_listing_open(struct zip_listing *listing, struct zip *zip, const struct dir *dir,
                      const char *name, struct error *err);

/* The same for a zip that zip_open() has taken. It is of use only if it proves sound. */
bool zip_listing_adopt(struct zip_listing *listing, struct zip *zip, struct error *err);
void zip_listing_free(struct zip_listing *listing);

/* The directory's record for the entry at `offset`. Empty if it has none. */
struct slice zip_listing_record(const struct zip_listing *listing, uint64_t offset);

/* What a record says. Gives its name. */
struct slice zip_record_entry(struct slice record, struct zip_entry *entry);

/* Whether the entry can be read, and has its CRC-32. `out` gets it, and may be NULL. */
bool zip_entry_is_intact(const struct zip *zip, const struct zip_entry *entry, struct writer *out);

#endif
