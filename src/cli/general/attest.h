/* attest.h: 'archivist basal attest', which needs every format. */
#ifndef ARCHIVIST_CLI_GENERAL_ATTEST_H
#define ARCHIVIST_CLI_GENERAL_ATTEST_H

#include "../handler/cli.h"

bool run_attest(struct cli *cli, struct error *err);

#endif
