/* names.h: file names that other systems change, or add by themselves. */
#ifndef ARCHIVIST_BAG_BAGIT_NAMES_H
#define ARCHIVIST_BAG_BAGIT_NAMES_H

#include "archivist/core/buf.h"

/* Appends the name in NFC, and perhaps without case. What is not UTF-8 stays as it is. */
void bag_normalise(struct slice name, bool fold_case, struct buf *out);

/* For a message about a file that comes and goes in transit, says what it is. Otherwise "". */
const char *bag_system_file_note(const char *path);

#endif
