/* handlers.h: the basal commands, and the options that only they take. */
#ifndef ARCHIVIST_CLI_BASAL_HANDLERS_H
#define ARCHIVIST_CLI_BASAL_HANDLERS_H

#include "../handler/cli.h"
#include "../handler/logs.h"
#include "../handler/options.h"

extern const struct cli_option OPT_KEY_TYPE, OPT_LOG_NAME, OPT_WRITER, OPT_DIALECT, OPT_PUT,
    OPT_DEL, OPT_OPS, OPT_IDENTITY, OPT_MANIFEST;

bool run_basal_keygen(struct cli *cli, struct error *err);
bool run_basal_id(struct cli *cli, struct error *err);
bool run_basal_init(struct cli *cli, struct error *err);
bool run_basal_sign(struct cli *cli, struct error *err);
bool run_basal_merge(struct cli *cli, struct error *err);
bool run_basal_verify(struct cli *cli, struct error *err);
bool run_basal_log(struct cli *cli, struct error *err);
bool run_basal_state(struct cli *cli, struct error *err);

#endif
