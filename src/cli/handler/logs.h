/* logs.h: what the basal and zzzync commands share. */
#ifndef ARCHIVIST_CLI_HANDLER_LOGS_H
#define ARCHIVIST_CLI_HANDLER_LOGS_H

#include "archivist/basal/file.h"
#include "archivist/basal/verify.h"
#include "cli.h"

extern const struct cli_option OPT_KEY;

/* Loads the key that --key names, which is required. */
bool cli_load_key(struct cli *cli, struct signer *signer, struct error *err);

/* Adds a file to the log, and verifies it all. *intact is false if anything has been reported. */
bool cli_load_log(struct cli *cli, struct basal_log *log, const char *path, bool *intact,
                  struct error *err);

/* The address, the number of entries and the heads of a verified log. */
void cli_put_log_figures(struct cli *cli, const struct basal_log *log);

#endif
