/* handlers.h: what the rows of the plc command table refer to. */
#ifndef ARCHIVIST_CLI_PLC_HANDLERS_H
#define ARCHIVIST_CLI_PLC_HANDLERS_H

#include "../handler/cli.h"
#include "../handler/options.h"
#include "archivist/plc/format/selection.h"
#include "archivist/plc/sync/options.h"

/* common.c */
extern const struct cli_option OPT_PLC_DIR, OPT_BUNDLES;

/* What the handler of a writer that has failed is to return. Under --quiet, a lock whose holder is
 * getting on sets the status and prints nothing, so that cron sends no mail. */
bool cli_plc_writer_failed(struct cli *cli, struct error *err);

/* The repository that -C names, or the current directory. */
const char *cli_plc_dir(const struct cli *cli);

/* Adds every --bundles to a zeroed selection. Free it even after a failure. */
bool cli_plc_selection(const struct cli *cli, struct plc_selection *selection, struct error *err);

/* Adds "head", which is null while there is no bundle. */
void cli_plc_put_head(struct cli *cli, const struct digest *head);

/* write.c */
extern const struct cli_option OPT_ORIGIN, OPT_RATE, OPT_MAX_BUNDLES, OPT_MAX_OPS, OPT_FOLLOW,
    OPT_INTERVAL, OPT_FROM, OPT_SETTLE, OPT_SEQUENCED, OPT_ALLOW_GAP, OPT_REBUILD_FORCE;

/* The HTTP options, with --rate. */
struct http_options cli_plc_paced_http(const struct cli *cli);

bool run_plc_sync(struct cli *cli, struct error *err);
bool run_plc_fetch(struct cli *cli, struct error *err);
bool run_plc_bundle(struct cli *cli, struct error *err);
bool run_plc_rebuild(struct cli *cli, struct error *err);

/* verify.c */
extern const struct cli_option OPT_INDEX, OPT_QUICK, OPT_EXPECT_HEAD;
bool run_plc_verify(struct cli *cli, struct error *err);

/* read.c */
extern const struct cli_option OPT_AFTER, OPT_BEFORE, OPT_DID, OPT_MEMPOOL, OPT_RESOLVE_LOG,
    OPT_UNCHECKED;
bool run_plc_status(struct cli *cli, struct error *err);
bool run_plc_ls(struct cli *cli, struct error *err);
bool run_plc_export(struct cli *cli, struct error *err);
bool run_plc_resolve(struct cli *cli, struct error *err);

/* audit.c */
extern const struct cli_option OPT_AUDIT, OPT_AUDIT_LOG, OPT_AUDIT_NEW, OPT_IGNORE, OPT_TEMP_DIR;
bool run_plc_audit(struct cli *cli, struct error *err);

/* plc_sync(), and with --audit an audit of what is new. Whatever the audit finds, or fails with, is
 * reported and does not stop the sync. */
bool cli_plc_sync_and_audit(struct cli *cli, struct plc_sync_options options,
                            struct plc_sync_result *result, struct error *err);

/* mirror.c */
extern const struct cli_option OPT_REPAIR, OPT_TO, OPT_ROLLBACK_FORCE, OPT_LISTEN, OPT_CONNECTIONS,
    OPT_IDLE, OPT_MAX_LAG;
bool run_plc_clone(struct cli *cli, struct error *err);
bool run_plc_rollback(struct cli *cli, struct error *err);
bool run_plc_serve(struct cli *cli, struct error *err);

/* compare.c */
extern const struct cli_option OPT_DIRECTORY, OPT_AFTER_SEQ;
bool run_plc_compare(struct cli *cli, struct error *err);

#endif
