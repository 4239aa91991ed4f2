/* repair.h: the command that mends an archive of any format. */
#ifndef ARCHIVIST_CLI_GENERAL_REPAIR_H
#define ARCHIVIST_CLI_GENERAL_REPAIR_H

#include "../handler/cli.h"

extern const struct cli_option OPT_REPAIR_FROM, OPT_DRY_RUN, OPT_KEEP;

bool run_repair(struct cli *cli, struct error *err);

#endif
