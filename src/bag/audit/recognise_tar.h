/* recognise_tar.h: tells tars and 7z files that hold a bag from all the others. */
#ifndef ARCHIVIST_BAG_AUDIT_RECOGNISE_TAR_H
#define ARCHIVIST_BAG_AUDIT_RECOGNISE_TAR_H

#include "archivist/audit/archive.h"

/* Reads the file's headers for as long as they leave a doubt. Any tar that the user has named is
 * taken, so that its check can say what it lacks. */
bool bag_recognise_tar(const struct audit_place *file);

#endif
