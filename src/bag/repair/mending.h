/* mending.h: the repair of one bag, as a folder or a zip.
 *
 * First its record is settled: which files it should have, with which digests (record.c). Then each
 * that is wrong is looked for (pieces.c), and the folder's files or the zip (rezip.c) are replaced.
 */
#ifndef ARCHIVIST_BAG_REPAIR_MENDING_H
#define ARCHIVIST_BAG_REPAIR_MENDING_H

#include "state.h"

/* Reads the bag, unless `already_read` is that bag and has been read. It may be NULL. Without this
 * call the bag is a zip of which nothing is left. */
bool bag_mending_open(struct bag_mending *m, struct bag_container *already_read, struct error *err);

/* Takes a folder or a zip as a copy, if it is a bag. Warns if its records cannot be used. */
bool bag_mending_add_copy(struct bag_mending *m, const char *path, struct error *err);

/* Settles the record, and looks for the pieces in the copies. */
bool bag_mending_search(struct bag_mending *m, struct error *err);

/* Looks for those still lost in another bundle of the item. */
bool bag_mending_search_in(struct bag_mending *m, const char *path, struct error *err);

/* For a zip: looks for those still lost among the originals, and plans it. m->zip has no changes if
 * it is to stay as it is. */
bool bag_mending_plan_zip(struct bag_mending *m, struct error *err);

/* For a folder: the same, and replaces its files. */
bool bag_mending_write_folder(struct bag_mending *m, struct error *err);
void bag_mending_free(struct bag_mending *m);

bool bag_mending_has_losses(const struct bag_mending *m);

/* Whether a zip's record is known and all of it has been found. */
bool bag_mending_is_complete(const struct bag_mending *m);

#endif
