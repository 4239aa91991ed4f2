/* handlers.h: the dcid and zzzync commands, and the options that only they take. */
#ifndef ARCHIVIST_CLI_ZZZYNC_HANDLERS_H
#define ARCHIVIST_CLI_ZZZYNC_HANDLERS_H

#include "../handler/logs.h"
#include "../handler/options.h"
#include "archivist/zzzync/network.h"

extern const struct cli_option OPT_MANIFEST_FILE, OPT_VALUE, OPT_SEQUENCE, OPT_LIFETIME,
    OPT_IPNS_NAME, OPT_RECORD_FORCE, OPT_KUBO, OPT_ROUTER, OPT_W3NAME, OPT_GATEWAY,
    OPT_PEER_RETRIES, OPT_PEER_TIME, OPT_MAX_SIZE, OPT_PUBLISH_FORCE, OPT_PUBLISH_LIFETIME,
    OPT_FOLDER, OPT_PULL_NAME, OPT_KUBO_TOKEN, OPT_ROUTER_TOKEN, OPT_W3NAME_TOKEN, OPT_FOLDER_TOKEN,
    OPT_GATEWAY_TOKEN;

/* Adds every service that the user has named. Free the network even after a failure. */
bool cli_open_network(struct cli *cli, const struct zzzync_format *format,
                      struct zzzync_network *network, struct error *err);

bool run_dcid_compute(struct cli *cli, struct error *err);
bool run_record_create(struct cli *cli, struct error *err);
bool run_record_verify(struct cli *cli, struct error *err);
bool run_zzzync_publish(struct cli *cli, struct error *err);
bool run_zzzync_discover(struct cli *cli, struct error *err);
bool run_zzzync_pull(struct cli *cli, struct error *err);

#endif
