/* The table of plc commands. */
#include "../handler/auditing.h"
#include "handlers.h"

static const struct command COMMANDS[] = {
    {
        .name = "plc sync",
        .run = run_plc_sync,
        .summary = "Bring the archive up to date with the directory",
        .details = "Fetches new operations and seals every 10,000 into a bundle, creating the "
                   "archive if need be. It is safe to stop at any moment: the next run goes on.",
        .options = OPTIONS(&OPT_PLC_DIR, &OPT_ORIGIN, &OPT_RATE, &OPT_RETRIES, &OPT_TIMEOUT,
                           &OPT_SETTLE, &OPT_SEQUENCED, &OPT_MAX_BUNDLES, &OPT_FOLLOW,
                           &OPT_INTERVAL, &OPT_AUDIT, &OPT_IGNORE, &OPT_TEMP_DIR),
        .example = "archivist plc sync -C /srv/plc",
    },
    {
        .name = "plc fetch",
        .run = run_plc_fetch,
        .summary = "Add new operations to the mempool, sealing none",
        .details = "A dump is JSON Lines as /export gives them: plain, zstd or gzip. It may start "
                   "anywhere within what the archive holds.",
        .options = OPTIONS(&OPT_PLC_DIR, &OPT_ORIGIN, &OPT_RATE, &OPT_RETRIES, &OPT_TIMEOUT,
                           &OPT_SETTLE, &OPT_SEQUENCED, &OPT_MAX_OPS, &OPT_FROM, &OPT_ALLOW_GAP),
        .example = "archivist plc fetch -C /srv/plc --from export.jsonl.zst",
    },
    {
        .name = "plc bundle",
        .run = run_plc_bundle,
        .summary = "Seal every full bundle of settled operations",
        .options = OPTIONS(&OPT_PLC_DIR, &OPT_ORIGIN, &OPT_SETTLE, &OPT_MAX_BUNDLES),
        .example = "archivist plc bundle -C /srv/plc",
    },
    {
        .name = "plc verify",
        .run = run_plc_verify,
        .suggests_repair = true,
        .summary = "Recompute everything that the index claims",
        .details = "Checks the archive or, if any are named, bundle files. A file is held against "
                   "--index, or the index in -C DIR, or the one beside it.",
        .operands = "[FILE]...",
        .most = OPERANDS_ANY,
        .options = OPTIONS(&OPT_PLC_DIR, &OPT_INDEX, &OPT_BUNDLES, &OPT_QUICK, &OPT_EXPECT_HEAD,
                           MEDIUM_OPTIONS, &OPT_RETRIES, &OPT_TIMEOUT),
        .example = "archivist plc verify 000123.jsonl.zst --index plc_bundles.json",
    },
    {
        .name = "plc status",
        .run = run_plc_status,
        .summary = "Show the head, the sizes and how far behind it is",
        .details = "Checks the index against itself and reads the mempool, but no bundle.",
        .options = OPTIONS(&OPT_PLC_DIR),
        .example = "archivist plc status -C /srv/plc --json",
    },
    {
        .name = "plc ls",
        .run = run_plc_ls,
        .summary = "List the bundles",
        .options = OPTIONS(&OPT_PLC_DIR, &OPT_BUNDLES),
        .output = OUTPUT_LISTING,
        .example = "archivist plc ls -C /srv/plc --bundles 1-20",
    },
    {
        .name = "plc export",
        .run = run_plc_export,
        .summary = "Write the operations, as the directory sent them",
        .details = "Each bundle is checked before any line of it is written.",
        .options =
            OPTIONS(&OPT_PLC_DIR, &OPT_BUNDLES, &OPT_AFTER, &OPT_BEFORE, &OPT_DID, &OPT_MEMPOOL),
        .output = OUTPUT_LISTING,
        .example = "archivist plc export -C /srv/plc --after 2025-01-01 --mempool",
    },
    {
        .name = "plc rebuild",
        .run = run_plc_rebuild,
        .summary = "Make a new index from the bundle files",
        .details = "The old index is kept aside. Nothing changes unless every bundle is sound, and "
                   "agrees with whatever can still be read of the old index.",
        .options = OPTIONS(&OPT_PLC_DIR, &OPT_ORIGIN, &OPT_REBUILD_FORCE),
        .example = "archivist plc rebuild -C /srv/plc",
    },
    {
        .name = "plc clone",
        .run = run_plc_clone,
        .summary = "Copy new bundles from a mirror",
        .details = "The mirror is a plcbundle server, or static hosting of an archive's files. "
                   "Each bundle is verified before it is stored. It is safe to stop and to repeat, "
                   "and 'plc sync' carries on from it.",
        .operands = "URL",
        .least = 1,
        .most = 1,
        .options = OPTIONS(&OPT_PLC_DIR, &OPT_REPAIR, &OPT_ORIGIN, &OPT_MAX_BUNDLES, &OPT_RETRIES,
                           &OPT_TIMEOUT),
        .example = "archivist plc clone https://mirror.example -C /srv/plc",
    },
    {
        .name = "plc compare",
        .run = run_plc_compare,
        .summary = "Find what differs from another archive, or the directory",
        .details = "Goes by the two chains as far as they agree, and by the operations from there "
                   "on. An operation is missing if only the other side has it, and extra if only "
                   "this one does.",
        .operands = "[DIR|URL]",
        .most = 1,
        .options = OPTIONS(&OPT_PLC_DIR, &OPT_DIRECTORY, &OPT_AFTER_SEQ, &OPT_RATE, &OPT_RETRIES,
                           &OPT_TIMEOUT),
        .example = "archivist plc compare https://mirror.example -C /srv/plc",
    },
    {
        .name = "plc rollback",
        .run = run_plc_rollback,
        .summary = "Remove the later bundles, and the mempool",
        .options = OPTIONS(&OPT_PLC_DIR, &OPT_TO, &OPT_ROLLBACK_FORCE),
        .example = "archivist plc rollback -C /srv/plc --to 120",
    },
    {
        .name = "plc resolve",
        .run = run_plc_resolve,
        .summary = "Print a DID's document",
        .details = "Uses the bundles and the mempool, through an index that is built on first use. "
                   "Only the operations that 'plc audit' accepts count.",
        .operands = "DID",
        .least = 1,
        .most = 1,
        .options = OPTIONS(&OPT_PLC_DIR, &OPT_RESOLVE_LOG, &OPT_UNCHECKED),
        .output = OUTPUT_LISTING,
        .example = "archivist plc resolve -C /srv/plc did:plc:z72i7hdynmk6r22z27h6tvur",
    },
    {
        .name = "plc audit",
        .run = run_plc_audit,
        .summary = "Check every operation's signature and history",
        .operands = "[DID]...",
        .most = OPERANDS_ANY,
        .options = OPTIONS(&OPT_PLC_DIR, &OPT_AUDIT_NEW, &OPT_AUDIT_LOG, &OPT_IGNORE, &OPT_SHARD,
                           &OPT_STATE, &OPT_TEMP_DIR, MEDIUM_OPTIONS),
        .example = "archivist plc audit -C /srv/plc --ignore known-bad.txt",
    },
    {
        .name = "plc serve",
        .run = run_plc_serve,
        .summary = "Serve the archive as a mirror and a resolver",
        .details =
            "Read-only. It sees what a sync adds, and ends with status 0 on SIGTERM or Ctrl-C.",
        .options = OPTIONS(&OPT_PLC_DIR, &OPT_LISTEN, &OPT_CONNECTIONS, &OPT_IDLE, &OPT_MAX_LAG,
                           &OPT_UNCHECKED),
        .example = "archivist plc serve -C /srv/plc --listen 127.0.0.1:8080",
    },
};

const struct command_group PLC_COMMANDS = { "The history of a did:plc directory (plcbundle)",
                                            COMMANDS, COUNT_OF(COMMANDS) };
