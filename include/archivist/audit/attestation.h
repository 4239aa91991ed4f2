/* attestation.h: what someone has stated that archives held, as specs/attestations.md describes it.
 * Where the statements are kept, and who may make them, is the caller's matter. */
#ifndef ARCHIVIST_AUDIT_ATTESTATION_H
#define ARCHIVIST_AUDIT_ATTESTATION_H

#include "archivist/audit/fingerprint.h"
#include "archivist/core/fs/path.h"
#include "archivist/core/instant.h"
#include "archivist/core/map.h"

#define ATTESTATION_KEY_PREFIX "attestation/"
#define ATTESTED_STORE_KIND "store" /* whose items have attestations of their own */

struct attestation {
    const char *name;
    const char *item; /* within the store of that name, or "" */
    const char *kind;
    struct digest fingerprint;
    struct json extent;
    struct instant time;
    const char *signer;

    char *texts; /* in a set, what the members above point into */
};

/* The latest attestation of each name. A zeroed set is empty and valid. */
struct attestations {
    ARRAY(struct attestation) all;
    struct map positions;
};

/* Copies the attestation, which supersedes any of its name. */
bool attestations_add(struct attestations *set, const struct attestation *attestation,
                      struct error *err);

/* The same for one in JSON. What this release cannot read is damage, of one kind or another. */
bool attestations_add_json(struct attestations *set, struct slice text, const char *signer,
                           struct error *err);

/* NULL if there is none. Good until the next addition. */
const struct attestation *attestations_find(const struct attestations *set, const char *name,
                                            const char *item);
void attestations_free(struct attestations *set);

/* Writes the members of the object that attestations_add_json() reads. */
void attestation_put_members(struct json_writer *w, const struct attestation *attestation);

/* Under which to keep it in a key-value store. */
struct path attestation_key(const struct attestation *attestation);

/* A path or an item's id as an attestation has it, which is in UTF-8. */
struct path attestation_spell(const char *text);

#endif
