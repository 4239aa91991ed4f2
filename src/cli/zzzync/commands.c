/* The table of the dcid and zzzync commands. */
#include "handlers.h"

#define NETWORK &OPT_KUBO, &OPT_ROUTER, &OPT_W3NAME, &OPT_GATEWAY, &OPT_PEER_TIME, &OPT_PEER_RETRIES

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
        .details = "Needs a Kubo node, which signs the name unless --key is its key. The record "
                   "also goes to each router and W3Name server.",
        .operands = "LOG",
        .least = 1,
        .most = 1,
        .options = OPTIONS(NETWORK, &OPT_KEY, &OPT_LIFETIME, &OPT_PUBLISH_FORCE),
        .example = "archivist zzzync publish notes.car --kubo http://127.0.0.1:5001",
    },
    {
        .name = "zzzync discover",
        .run = run_zzzync_discover,
        .summary = "List a log's providers and their replicas",
        .details = "MANIFEST is the log's address, or a file that has the log.",
        .operands = "MANIFEST",
        .least = 1,
        .most = 1,
        .options = OPTIONS(NETWORK),
        .output = OUTPUT_LISTING,
        .example = "archivist zzzync discover notes.car --router http://127.0.0.1:8080",
    },
    {
        .name = "zzzync pull",
        .run = run_zzzync_pull,
        .summary = "Fetch, verify and merge every provider's replica",
        .details = "Creates the log if need be. A provider that is dead or dishonest is a warning, "
                   "so long as another is not.",
        .operands = "MANIFEST LOG",
        .least = 2,
        .most = 2,
        .options = OPTIONS(NETWORK, &OPT_MAX_SIZE),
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
