/* The commands that belong to no format. */
#include "../handler/auditing.h"
#include "../handler/excludes.h"
#include "../syntax/completions.h"
#include "../syntax/help.h"
#include "../syntax/manpage.h"
#include "attest.h"
#include "attestations.h"
#include "repair.h"
#include "report.h"
#include "verify.h"

static bool run_help(struct cli *cli, struct error *err)
{
    const struct command *command = NULL;
    struct buf words = { 0 };
    bool ok = true;

    for (size_t i = 0; ok && i < cli->args.operands.len; i++)
        ok = command_descend(cli->args.table, &words, cli_operand(cli, i), &command, err);
    if (ok && command)
        help_command(command, &cli->unwritten);
    else if (ok)
        help_overview(cli->args.table, buf_str(&words), &cli->unwritten);
    buf_free(&words);
    return ok;
}

static bool run_completions(struct cli *cli, struct error *err)
{
    return completions_write(cli->args.table, cli_operand(cli, 0), &cli->unwritten) ||
           error_set(err, &FAULT_USAGE,
                     "there are completions for bash, zsh and fish, but not for '%s'",
                     cli_operand(cli, 0));
}

static bool run_manpage(struct cli *cli, struct error *err)
{
    (void)err;
    manpage_write(cli->args.table, &cli->unwritten);
    return true;
}

static const struct command COMMANDS[] = {
    {
        .name = "verify",
        .run = run_verify,
        .suggests_repair = true,
        .summary = "Recognise each archive, and verify it in full",
        .details = "A path may be a PLC archive or bundle, a GCA pack or bucket, a Bendo store or "
                   "bundle, a BagIt bag or a Basal log. PLC signatures are left to 'plc audit'. "
                   "With --state, a run checks only what is due, least recently checked first, and "
                   "notices what has vanished.",
        .operands = "PATH...",
        .least = 1,
        .most = OPERANDS_ANY,
        .options = OPTIONS(&OPT_RECURSIVE, &OPT_VERIFY_EXCLUDE, &OPT_EXCLUDE_FROM, &OPT_ATTESTED,
                           &OPT_ATTESTED_NAME, EXPECT_LOG_OPTIONS, AUDIT_OPTIONS),
        .example = "archivist verify photos.pack store notes.car",
    },
    {
        .name = "repair",
        .run = run_repair,
        .summary = "Mend an archive from other copies, or from what it has twice",
        .details =
            "Takes each damaged piece from wherever one matches the archive's own digest of it. "
            "Nothing is deleted, and nothing is written to a copy. The status is that of a "
            "verification from the medium, afterwards.",
        .operands = "PATH",
        .least = 1,
        .most = 1,
        .options = OPTIONS(&OPT_REPAIR_FROM, &OPT_DRY_RUN, &OPT_KEEP, &OPT_LIMIT_RATE, &OPT_RETRIES,
                           &OPT_TIMEOUT),
        .example = "archivist repair photos.pack --from /mnt/offsite/photos.pack",
    },
    {
        .name = "report",
        .run = run_report,
        .summary = "Merge the states of an audit's shards into one report and one status",
        .details = "Reads no archive. It is an error if a shard has no state, or its last run has "
                   "not ended.",
        .operands = "STATE...",
        .least = 1,
        .most = OPERANDS_ANY,
        .options = OPTIONS(&OPT_RAN_WITHIN, &OPT_REPORT, &OPT_REPORT_FORCE),
        .example = "archivist report audit-1.jsonl audit-2.jsonl --report fixity.html",
    },
    {
        .name = "completions",
        .run = run_completions,
        .summary = "Print a shell's completion script",
        .operands = "bash|zsh|fish",
        .offers = "bash|zsh|fish",
        .least = 1,
        .most = 1,
        .output = OUTPUT_LISTING,
        .example = "archivist completions fish | source",
    },
    {
        .name = "manpage",
        .run = run_manpage,
        .summary = "Print the man page",
        .output = OUTPUT_LISTING,
        .example = "archivist manpage | man -l -",
    },
    {
        .name = "help",
        .run = run_help,
        .offers_commands = true,
        .summary = "Show the commands, or how to use one",
        .operands = "[COMMAND]...",
        .most = OPERANDS_ANY,
        .output = OUTPUT_LISTING,
        .example = "archivist help plc sync",
    },
};

const struct command_group GENERAL_COMMANDS = { "General", COMMANDS, COUNT_OF(COMMANDS) };

static const struct command ATTEST = {
    .name = "basal attest",
    .run = run_attest,
    .suggests_repair = true,
    .summary = "Verify archives, and sign their fingerprints into a log",
    .details = "'archivist verify --attested LOG' then notices an archive that was rewritten, or "
               "swapped for an older copy. A damaged archive is not attested.",
    .operands = "LOG PATH...",
    .least = 2,
    .most = OPERANDS_ANY,
    .options = OPTIONS(&OPT_KEY, &OPT_ATTESTED_NAME, &OPT_RECURSIVE, &OPT_VERIFY_EXCLUDE,
                       &OPT_EXCLUDE_FROM, EXPECT_LOG_OPTIONS, &OPT_SEQUENTIAL, MEDIUM_OPTIONS),
    .example = "archivist basal attest proof.car --key laptop.key photos.pack store",
};

const struct command_group ATTEST_COMMANDS = { "Attestations", &ATTEST, 1 };
