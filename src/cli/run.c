#include "archivist/cli/run.h"

#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "archivist/core/work/interrupt.h"
#include "handler/cli.h"
#include "handler/options.h"
#include "syntax/help.h"

static const struct command_group *const COMMANDS[] = { &GENERAL_COMMANDS, &PLC_COMMANDS,
                                                        &GCA_COMMANDS,     &BAG_COMMANDS,
                                                        &BASAL_COMMANDS,   &ATTEST_COMMANDS,
                                                        &ZZZYNC_COMMANDS,  NULL };

/* If a standard stream is closed, the first file we open takes its number and gets our messages.
 * So fill the gap with a descriptor that fails as a closed one does. */
static bool reserve_standard_streams(void)
{
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++) {
        if (fcntl(fd, F_GETFD) < 0 &&
            open("/dev/null", fd == STDIN_FILENO ? O_WRONLY : O_RDONLY) != fd)
            return false;
    }
    return true;
}

static void catch_signals(void)
{
    static const int stops[] = { SIGINT, SIGTERM, SIGHUP };

    /* No SA_RESTART, so that a blocked read ends. A second signal kills, which is always safe. */
    struct sigaction action = { .sa_handler = interrupt_request, .sa_flags = (int)SA_RESETHAND };
    for (size_t i = 0; i < COUNT_OF(stops); i++) {
        struct sigaction inherited;

        if (sigaction(stops[i], NULL, &inherited) == 0 && inherited.sa_handler != SIG_IGN)
            sigaction(stops[i], &action, NULL);
    }
    /* Have these fail the write instead, so that it is cleaned up and reported. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
}

static bool learn_secrets(struct cli *cli, char **argv, struct error *err)
{
    const struct cli_option *option;

    for (; *argv; argv++) {
        const char *equals =
            slice_starts(slice_str(*argv), SLICE("--")) ? strchr(*argv, '=') : NULL;

        if (!secrets_learn_word(&cli->secrets, equals ? equals + 1 : *argv, err))
            return false;
    }

    /* Where only a URL belongs, even "token@host" is one. */
    for (size_t i = 0; (option = command_option(cli->args.command, i)); i++) {
        const struct argument *given = NULL;

        if (!option->value || strcmp(option->value, "URL") != 0)
            continue;
        while ((given = args_next(&cli->args, option, given))) {
            if (!secrets_learn_url(&cli->secrets, given->text, err))
                return false;
        }

        const char *inherited = option->variable ? getenv(option->variable) : NULL;
        if (inherited && !secrets_learn_url(&cli->secrets, inherited, err))
            return false;
    }
    return secrets_learn_environment(&cli->secrets, err);
}

static bool takes_option(const struct command *command, const struct cli_option *wanted)
{
    const struct cli_option *option;

    for (size_t i = 0; (option = command_option(command, i)) && option != wanted;)
        i++;
    return option != NULL;
}

static bool run_command(struct cli *cli, struct error *err)
{
    const struct args *args = &cli->args;
    const struct medium_options options = { .cached = args_has(args, &OPT_CACHED),
                                            .rate = args_number(args, &OPT_LIMIT_RATE) };

    if (!takes_option(args->command, &OPT_LIMIT_RATE))
        return args->command->run(cli, err);
    if (!(cli->medium = medium_new(&options, err)))
        return false;

    bool finished = args->command->run(cli, err);
    if (finished)
        json_put_bool(&cli->figures, "from_medium", medium_is_assured(cli->medium, 0));
    if (finished && medium_unassured_reads(cli->medium) > 0)
        report_note(&cli->reporter, "some reads may have been served from a cache");
    medium_free(cli->medium);
    return finished;
}

static bool dispatch(struct cli *cli, bool parsed, struct error *err)
{
    const struct args *args = &cli->args;
    const char *words = buf_str(&args->words);

    if (args_has(args, &OPT_HELP) && (parsed || args->command)) {
        cli->json = false;
        if (args->command)
            help_command(args->command, &cli->unwritten);
        else
            help_overview(args->table, words, &cli->unwritten);
        return true;
    }
    if (args_has(args, &OPT_VERSION) && (parsed || args->command)) {
        cli_line(cli, "archivist " ARCHIVIST_VERSION);
        json_put_str(&cli->figures, "version", ARCHIVIST_VERSION);
        return true;
    }
    if (parsed && args->command)
        return run_command(cli, err);

    if (parsed)
        error_set(err, &FAULT_USAGE, "a command is needed");
    buf_printf(&cli->hint, "see 'archivist%s%s --help'.", *words ? " " : "", words);
    return error_hint(err, buf_str(&cli->hint));
}

int cli_run(int argc, char **argv)
{
    struct cli cli = { .args = { .table = COMMANDS } };
    struct error err;
    bool pipe_closed;

    if (argc < 1 || !reserve_standard_streams())
        return STATUS_FAILED;
    catch_signals();

    bool parsed = args_parse(&cli.args, argv + 1, &err);
    cli_start(&cli);
    bool finished = learn_secrets(&cli, argv + 1, &err) && dispatch(&cli, parsed, &err);
    if (!finished)
        report_error(&cli.reporter, NULL, &err);

    enum status status = cli_finish(&cli, &pipe_closed);
    int fatal = pipe_closed ? SIGPIPE : 0;
    if (!finished && err.fault == &FAULT_INTERRUPTED)
        fatal = interrupt_signal();
    if (fatal != 0 && !status_is_damage(status)) {
        signal(fatal, SIG_DFL);
        raise(fatal);
        return STATUS_FAILED; /* the signal is blocked */
    }
    return (int)status;
}
