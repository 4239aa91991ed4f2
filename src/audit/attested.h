/* attested.h: holds the archives of an audit to their attestations. */
#ifndef ARCHIVIST_AUDIT_ATTESTED_H
#define ARCHIVIST_AUDIT_ATTESTED_H

#include "turn.h"

/* Gives a name, and any attestation, to each archive from position `first` on. Those were found at
 * `root`. Adds a failure for each attested item that a store among them lacks. */
bool audit_name_archives(struct audit *audit, size_t first, const char *root, struct error *err);

/* Whether its record does not show that it has been held to its present attestation. */
bool audit_awaits_attestation_check(const struct audit_archive *archive);

/* Reports how an archive that agrees with itself, and has been described, differs from its
 * attestation. */
void audit_hold_to_attestation(struct audit *audit, const struct audit_archive *archive);

/* Reports that an archive has no attestation, if it should have one. */
void audit_expect_attestation(struct audit *audit, const struct audit_archive *archive);

#endif
