#include "command.h"

#include "archivist/core/work/pool.h"
#include "suggest.h"

const struct cli_option OPT_HELP = { .name = "help", .letter = 'h', .help = "Show this help" };
const struct cli_option OPT_VERSION = { .name = "version", .help = "Show the version" };
const struct cli_option OPT_JSON = { .name = "json", .help = "Print the result as JSON" };
const struct cli_option OPT_QUIET = {
    .name = "quiet",
    .letter = 'q',
    .help = "Print only errors and the data asked for",
};
const struct cli_option OPT_VERBOSE = {
    .name = "verbose",
    .letter = 'v',
    .help = "Tell of each step on standard error",
};
const struct cli_option OPT_JOBS = {
    .name = "jobs",
    .letter = 'j',
    .value = "N",
    .kind = VALUE_NUMBER,
    .least = 1,
    .most = POOL_THREADS_MAX,
    .help = "Use N threads (default: one for each core)",
};

const struct cli_option *const COMMON_OPTIONS[] = {
    &OPT_JSON, &OPT_QUIET, &OPT_VERBOSE, &OPT_JOBS, &OPT_HELP, &OPT_VERSION, NULL,
};

const struct command *command_at(command_table table, size_t i)
{
    for (command_table group = table; *group; group++) {
        if (i < (*group)->count)
            return &(*group)->commands[i];
        i -= (*group)->count;
    }
    return NULL;
}

const struct cli_option *command_option(const struct command *command, size_t i)
{
    size_t own = 0;

    while (command && command->options && command->options[own])
        own++;
    if (i < own)
        return command->options[i];
    i -= own;
    for (const struct cli_option *const *common = COMMON_OPTIONS; *common; common++) {
        bool hidden = false; /* by one of the command's own, as --version N hides --version */

        for (size_t k = 0; k < own; k++)
            hidden |= strcmp(command->options[k]->name, (*common)->name) == 0;
        if (!hidden && i-- == 0)
            return *common;
    }
    return NULL;
}

bool command_is_under(const struct command *command, const char *words)
{
    size_t len = strlen(words);

    return len == 0 || (strncmp(command->name, words, len) == 0 &&
                        (command->name[len] == ' ' || command->name[len] == '\0'));
}

struct slice command_next_word(const struct command *command, const char *words)
{
    const char *rest = command->name + strlen(words);

    rest += *rest == ' ';
    return slice_of(rest, strcspn(rest, " "));
}

bool command_descend(command_table table, struct buf *words, const char *word,
                     const struct command **command, struct error *err)
{
    struct suggestion suggestion = { .typed = slice_str(word) };
    const char *space = words->len > 0 ? " " : "";
    const struct command *other;

    for (size_t i = 0; (other = command_at(table, i)); i++) {
        if (!command_is_under(other, buf_str(words)))
            continue;

        struct slice next = command_next_word(other, buf_str(words));
        if (next.len > 0 && slice_equal(next, suggestion.typed)) {
            buf_printf(words, "%s%s", space, word);
            *command = strcmp(other->name, buf_str(words)) == 0 ? other : NULL;
            return buf_check(words, err);
        }
        suggestion_offer(&suggestion, next,
                         slice_of(other->name, (size_t)(next.data - other->name) + next.len));
    }

    /* "sync" for "plc sync". */
    for (size_t i = 0; words->len == 0 && (other = command_at(table, i)); i++) {
        const char *last = strrchr(other->name, ' ');

        if (last)
            suggestion_offer(&suggestion, slice_str(last + 1), slice_str(other->name));
    }
    if (suggestion.best.len == 0)
        return error_set(err, &FAULT_USAGE, "unknown command '%s%s%s'", buf_str(words), space,
                         word);
    return error_set(err, &FAULT_USAGE, "unknown command '%s%s%s'; did you mean '%.*s'?",
                     buf_str(words), space, word, SLICE_ARGS(suggestion.best));
}
