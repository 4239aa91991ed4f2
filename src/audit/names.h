/* names.h: finds the name under which each archive of an audit is attested. */
#ifndef ARCHIVIST_AUDIT_NAMES_H
#define ARCHIVIST_AUDIT_NAMES_H

#include "archivist/audit/archive.h"

/* Gives a name, and any attestation, to each archive from position `first` on. Those were found at
 * `root`. Adds a failure for each attested item that a store among them lacks. */
bool audit_name_archives(struct audit *audit, size_t first, const char *root, struct error *err);

#endif
