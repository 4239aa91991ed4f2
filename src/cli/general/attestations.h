/* attestations.h: joins the formats: a Basal log keeps attestations, and an audit goes by them. */
#ifndef ARCHIVIST_CLI_GENERAL_ATTESTATIONS_H
#define ARCHIVIST_CLI_GENERAL_ATTESTATIONS_H

#include "../handler/logs.h"
#include "archivist/audit/options.h"

extern const struct cli_option OPT_ATTESTED_NAME;

/* A zeroed one can be freed. It must not move. */
struct cli_attestations {
    struct attestations set;
    struct path log;
};

/* Loads a log, holds it to what was expected of it, and takes the attestations from it. After any
 * finding against it, *usable is false. */
bool cli_read_attestations(struct cli *cli, struct basal_log *log, const char *path,
                           struct cli_attestations *out, bool *usable, struct error *err);

/* Has an audit go by them, and by --name. */
bool cli_audit_by_attestations(struct cli *cli, const struct cli_attestations *attestations,
                               struct audit_options *options, struct error *err);

#endif
