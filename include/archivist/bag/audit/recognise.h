/* recognise.h: tells bags and stores from other directories and zips. */
#ifndef ARCHIVIST_BAG_AUDIT_RECOGNISE_H
#define ARCHIVIST_BAG_AUDIT_RECOGNISE_H

#include "archivist/audit/archive.h"

/* Whether a directory is laid out as a bag. */
bool bag_is_bag_dir(const char *path, struct medium *medium);

/* Whether a file is a Bendo bundle, by its name and, unless it is broken, by its contents. */
bool bag_is_bundle_file(const char *path);

/* For the rows of the two formats. */
bool bag_recognise(const struct audit_place *place);
bool bag_recognise_store(const struct audit_place *place);
enum audit_ownership bag_store_owns(const struct audit_place *entry, const char *relative);

#endif
