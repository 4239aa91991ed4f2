/* verifiers.h: each format's full verification of one path, for 'archivist verify'. Each prints
 * the summary and the figures that its own command would. */
#ifndef ARCHIVIST_CLI_HANDLER_VERIFIERS_H
#define ARCHIVIST_CLI_HANDLER_VERIFIERS_H

#include "cli.h"

bool run_verify(struct cli *cli, struct error *err);

bool cli_verify_plc(struct cli *cli, const char *path, struct error *err);
bool cli_verify_gca(struct cli *cli, const char *path, struct error *err);
bool cli_verify_bag(struct cli *cli, const char *path, struct error *err);
bool cli_verify_basal(struct cli *cli, const char *path, struct error *err);

#endif
