/* verify.h: the command that verifies archives of any format. */
#ifndef ARCHIVIST_CLI_GENERAL_VERIFY_H
#define ARCHIVIST_CLI_GENERAL_VERIFY_H

#include "../handler/cli.h"

extern const struct cli_option OPT_RECURSIVE, OPT_ATTESTED, OPT_VERIFY_EXCLUDE;

bool run_verify(struct cli *cli, struct error *err);

#endif
