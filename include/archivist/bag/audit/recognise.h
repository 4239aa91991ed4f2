/* recognise.h: tells bags and stores from other directories, by the names of their files. */
#ifndef ARCHIVIST_BAG_AUDIT_RECOGNISE_H
#define ARCHIVIST_BAG_AUDIT_RECOGNISE_H

#include <stdbool.h>

/* Whether a directory is laid out as a bag, or as a store. */
bool bag_is_bag_dir(const char *path);
bool bag_is_store(const char *path);

/* Whether a store has use for a directory of this name at its top. */
bool bag_is_store_part(const char *name);

/* Whether a file of this name marks a bag: bagit.txt, or a manifest. */
bool bag_is_marker_file(const char *name);

#endif
