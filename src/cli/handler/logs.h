/* logs.h: what the basal and zzzync commands share. */
#ifndef ARCHIVIST_CLI_HANDLER_LOGS_H
#define ARCHIVIST_CLI_HANDLER_LOGS_H

#include "archivist/basal/file.h"
#include "archivist/basal/verify.h"
#include "cli.h"

extern const struct cli_option OPT_KEY, OPT_EXPECT_ADDRESS, OPT_EXPECT_LOG_HEAD;
#define EXPECT_LOG_OPTIONS &OPT_EXPECT_ADDRESS, &OPT_EXPECT_LOG_HEAD

/* Loads the key that --key names, which is required. */
bool cli_load_key(struct cli *cli, struct signer *signer, struct error *err);

/* Adds a file to the log, and verifies it all. *intact is false if anything has been reported. */
bool cli_load_log(struct cli *cli, struct basal_log *log, const char *path, bool *intact,
                  struct error *err);

/* Reports how a verified log differs from what --expect-address and --expect-head say. Fails if
 * those are mistyped. */
bool cli_expect_log(struct cli *cli, const struct basal_log *log, const char *path,
                    struct error *err);

/* Appends an entry to a verified log for each list of operations in `entries`. `dialect` may be
 * NULL, for that of the log. */
bool cli_sign_entries(struct cli *cli, struct basal_log *log, struct signer *signer,
                      const enum basal_dialect *dialect, struct cbor entries, struct error *err);

/* The address, the number of entries and the heads of a verified log. */
void cli_put_log_figures(struct cli *cli, const struct basal_log *log);

#endif
