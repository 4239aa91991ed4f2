/* names.h: finds the name under which each archive of one search is attested, and what is attested
 * there but was not found. All of it does nothing in an audit without attestations. */
#ifndef ARCHIVIST_AUDIT_NAMES_H
#define ARCHIVIST_AUDIT_NAMES_H

#include "archivist/audit/archive.h"

struct audit_naming {
    struct audit *audit;
    size_t first;    /* position of the search's first archive */
    size_t root_len; /* of the path that is searched, with which all others start */
    struct path top; /* the same, absolute */

    /* Places that the log names, and that hold no archive. */
    ARRAY(struct audit_vacancy {
        char *path;
        const struct attestation *attestation;
    })
    vacancies;
};

/* Before anything is found at `root`. */
struct audit_naming audit_naming_start(struct audit *audit, const char *root);
void audit_naming_free(struct audit_naming *naming);

/* The attestation whose name has all of this path below the root, or NULL. */
const struct attestation *audit_naming_expected(const struct audit_naming *naming,
                                                const char *path);
bool audit_naming_add_vacancy(struct audit_naming *naming, const char *path,
                              const struct attestation *attestation, struct error *err);

/* Gives a name, and any attestation, to each archive that was found. Adds a failure for each
 * attested item that a store lacks, and each vacancy whose archive is not elsewhere in the search.
 */
bool audit_naming_finish(struct audit_naming *naming, struct error *err);

#endif
