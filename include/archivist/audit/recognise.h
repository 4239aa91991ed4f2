/* recognise.h: tells which formats one path is an archive of. */
#ifndef ARCHIVIST_AUDIT_RECOGNISE_H
#define ARCHIVIST_AUDIT_RECOGNISE_H

#include "archivist/audit/archive.h"

/* Sets bit i of *found for each formats[i], up to a NULL. What cannot be read is of none. */
bool audit_recognise(const struct audit_format *const *formats, const char *path,
                     struct medium *medium, unsigned *found, struct error *err);

#endif
