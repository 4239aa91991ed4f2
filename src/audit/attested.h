/* attested.h: holds an archive of an audit to its attestation. */
#ifndef ARCHIVIST_AUDIT_ATTESTED_H
#define ARCHIVIST_AUDIT_ATTESTED_H

#include "archivist/audit/options.h"

/* Whether its record does not show that it has been held to its present attestation. */
bool audit_awaits_attestation_check(const struct audit_archive *archive);

/* Reports how an archive differs from its attestation, or that it has none. `found` is that of an
 * archive that agrees with itself, or NULL if it was not read. */
void audit_hold_to_attestation(const struct audit_attesting *attesting,
                               const struct audit_archive *archive, const struct fingerprint *found,
                               struct reporter *reporter);

#endif
