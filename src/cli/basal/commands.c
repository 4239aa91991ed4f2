/* The table of the basal commands. */
#include "handlers.h"

static const struct command COMMANDS[] = {
    {
        .name = "basal keygen",
        .run = run_basal_keygen,
        .summary = "Make a private key, and print its id",
        .details =
            "The file is a libp2p protobuf with mode 0600. One that exists is never replaced.",
        .operands = "KEY",
        .least = 1,
        .most = 1,
        .options = OPTIONS(&OPT_KEY_TYPE),
        .example = "archivist basal keygen laptop.key --type ed25519",
    },
    {
        .name = "basal id",
        .run = run_basal_id,
        .summary = "Print a key's id, for others to give to --writer",
        .details = "The key may also be in PEM. With --json or --verbose its PeerId and IPNS name "
                   "are shown too.",
        .operands = "KEY",
        .least = 1,
        .most = 1,
        .example = "archivist basal id laptop.key",
    },
    {
        .name = "basal init",
        .run = run_basal_init,
        .summary = "Start a log, and print its address",
        .details = "The writers can never be changed. The same name and writers give the same "
                   "address on any machine.",
        .operands = "LOG",
        .least = 1,
        .most = 1,
        .options = OPTIONS(&OPT_KEY, &OPT_LOG_NAME, &OPT_WRITER),
        .example = "archivist basal init notes.car --key laptop.key --name notes",
    },
    {
        .name = "basal sign",
        .run = run_basal_sign,
        .summary = "Append entries, and print their CIDs",
        .details = "The log's hashes, links and heads are verified first. It either gains all the "
                   "entries or stays as it was.",
        .operands = "LOG",
        .least = 1,
        .most = 1,
        .options = OPTIONS(&OPT_KEY, &OPT_PUT, &OPT_DEL, &OPT_OPS, &OPT_DIALECT),
        .example = "archivist basal sign notes.car --key laptop.key --put shelf 12",
    },
    {
        .name = "basal verify",
        .run = run_basal_verify,
        .suggests_repair = true,
        .summary = "Check every block, signature and link of a log",
        .operands = "LOG|ENTRY",
        .least = 1,
        .most = 1,
        .options = OPTIONS(&OPT_IDENTITY, &OPT_MANIFEST, EXPECT_LOG_OPTIONS, MEDIUM_OPTIONS),
        .example = "archivist basal verify notes.car",
    },
    {
        .name = "basal log",
        .run = run_basal_log,
        .suggests_repair = true,
        .summary = "List the entries, newest first",
        .operands = "LOG",
        .least = 1,
        .most = 1,
        .output = OUTPUT_LISTING,
        .example = "archivist basal log notes.car",
    },
    {
        .name = "basal state",
        .run = run_basal_state,
        .suggests_repair = true,
        .summary = "Print the keys and values as one JSON object",
        .operands = "LOG",
        .least = 1,
        .most = 1,
        .output = OUTPUT_LISTING,
        .example = "archivist basal state notes.car",
    },
    {
        .name = "basal merge",
        .run = run_basal_merge,
        .suggests_repair = true,
        .summary = "Add the entries of other copies of a log",
        .details = "Everything is verified first. After any fault, nothing is added.",
        .operands = "LOG OTHER...",
        .least = 2,
        .most = OPERANDS_ANY,
        .example = "archivist basal merge notes.car desktop.car",
    },
};

const struct command_group BASAL_COMMANDS = { "Basal signed logs", COMMANDS, COUNT_OF(COMMANDS) };
