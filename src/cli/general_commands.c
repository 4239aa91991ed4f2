/* The commands that belong to no format. */
#include "cli.h"
#include "help.h"

static bool run_help(struct cli *cli, struct error *err)
{
    const struct command *command = NULL;
    struct buf words = { 0 };
    bool ok = true;

    for (size_t i = 0; ok && i < cli->args.operands.len; i++)
        ok = command_descend(&words, cli_operand(cli, i), &command, err);
    if (ok && command)
        help_command(command, &cli->unwritten);
    else if (ok)
        help_overview(buf_str(&words), &cli->unwritten);
    buf_free(&words);
    return ok;
}

static const struct command COMMANDS[] = {
    {
        .name = "help",
        .run = run_help,
        .summary = "Show the commands, or how to use one",
        .operands = "[COMMAND]...",
        .most = OPERANDS_ANY,
        .output = OUTPUT_LISTING,
        .example = "archivist help plc sync",
    },
};

const struct command_group GENERAL_COMMANDS = { "General", COMMANDS, COUNT_OF(COMMANDS) };
