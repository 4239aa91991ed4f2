/* The table of the dcid and zzzync commands. */
#include "handlers.h"

#define NETWORK                                                                     \
    &OPT_FOLDER, &OPT_KUBO, &OPT_ROUTER, &OPT_W3NAME, &OPT_GATEWAY, &OPT_PEER_TIME, \
        &OPT_PEER_RETRIES
#define TOKENS \
    &OPT_FOLDER_TOKEN, &OPT_KUBO_TOKEN, &OPT_ROUTER_TOKEN, &OPT_W3NAME_TOKEN, &OPT_GATEWAY_TOKEN

static const struct command COMMANDS[] = {
    {
        .name = "dcid compute",
        .run = run_dcid_compute,
        .summary = "Print the DCID that a log is advertised under",
        .details = "Takes manifest CIDs, or /hldb/ or /ipfs/ addresses. Without any, reads one "
                   "from each line of standard input.",
        .operands = "[CID]...",
        .most = OPERANDS_ANY,
        .options = OPTIONS(&OPT_MANIFEST_FILE),
        .output = OUTPUT_LISTING,
        .example = "archivist dcid compute --file notes.car",
    },
    {
        .name = "zzzync publish",
        .run = run_zzzync_publish,
        .summary = "Upload a log, name it and advertise it",
        .details = "Needs a folder and --key, or a Kubo node, which signs the name unless --key is "
                   "its key. The record also goes to each router and W3Name server. If the name "
                   "has entries that the log lacks, pull first.",
        .operands = "LOG",
        .least = 1,
        .most = 1,
        .options = OPTIONS(NETWORK, &OPT_KEY, &OPT_PUBLISH_LIFETIME, &OPT_PUBLISH_FORCE,
                           &OPT_MAX_SIZE, TOKENS),
        .example = "archivist zzzync publish notes.car --folder /srv/www/logs --key laptop.key",
    },
    {
        .name = "zzzync discover",
        .run = run_zzzync_discover,
        .summary = "List a log's providers and their replicas",
        .details = "MANIFEST is the log's address, or a file that has the log.",
        .operands = "MANIFEST",
        .least = 1,
        .most = 1,
        .options = OPTIONS(NETWORK, TOKENS),
        .output = OUTPUT_LISTING,
        .example = "archivist zzzync discover notes.car --router http://127.0.0.1:8080",
    },
    {
        .name = "zzzync pull",
        .run = run_zzzync_pull,
        .summary = "Fetch, verify and merge every provider's replica",
        .details = "Creates the log if need be. A provider that is dead or dishonest is a warning, "
                   "so long as another is not and --name did not ask for it.",
        .operands = "MANIFEST LOG",
        .least = 2,
        .most = 2,
        .options = OPTIONS(NETWORK, &OPT_PULL_NAME, &OPT_MAX_SIZE, TOKENS),
        .example = "archivist zzzync pull \"$address\" notes.car --kubo http://127.0.0.1:5001",
    },
    {
        .name = "zzzync record create",
        .run = run_record_create,
        .summary = "Sign an IPNS record into a file",
        .operands = "FILE",
        .least = 1,
        .most = 1,
        .options = OPTIONS(&OPT_KEY, &OPT_VALUE, &OPT_SEQUENCE, &OPT_LIFETIME, &OPT_RECORD_FORCE),
        .example = "archivist zzzync record create --key laptop.key --value \"$cid\" my.record",
    },
    {
        .name = "zzzync record verify",
        .run = run_record_verify,
        .summary = "Validate an IPNS record",
        .operands = "FILE",
        .least = 1,
        .most = 1,
        .options = OPTIONS(&OPT_IPNS_NAME, MEDIUM_OPTIONS),
        .example = "archivist zzzync record verify --name \"$name\" my.record",
    },
};

const struct command_group ZZZYNC_COMMANDS = { "Zzzync replication", COMMANDS, COUNT_OF(COMMANDS) };
