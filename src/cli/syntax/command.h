/* command.h: the command table. Parsing, help, the man page and the completions derive from it, so
 * they cannot drift apart. */
#ifndef ARCHIVIST_CLI_SYNTAX_COMMAND_H
#define ARCHIVIST_CLI_SYNTAX_COMMAND_H

#include "archivist/core/buf.h"

enum value_kind {
    VALUE_TEXT,
    VALUE_FILE,
    VALUE_DIR,
    VALUE_PAIR, /* two words */
    VALUE_NUMBER,
    VALUE_SIZE,     /* "500MB", "2GiB"; its number is in bytes */
    VALUE_DURATION, /* "90d", "6h"; its number is in seconds */
    VALUE_CHOICE,   /* one of the words in `value`, as in "a|b"; its number is its position */
};

/* Commands share options, and handlers ask for them by address. */
struct cli_option {
    const char *name;
    char letter;       /* or 0 */
    const char *value; /* its name in help, or NULL for a flag */
    enum value_kind kind;
    uint64_t least, most, preset; /* of a number; a preset of 0 goes unmentioned in help */
    const char *variable;         /* of the environment, used if the option is not given */
    const char *help;

    /* Of a setting the last value wins, but no input may be dropped. So a handler either uses all
     * of an input's values, and its help says "May be repeated", or this refuses a second. */
    bool takes_one;
};

#define OPTIONS(...) ((const struct cli_option *const[]){ __VA_ARGS__, NULL })

/* What a command's standard output is, which decides what --json does to it. */
enum output_kind {
    OUTPUT_SUMMARY, /* becomes the result object */
    OUTPUT_LISTING, /* becomes an object to a line; the result follows only if it has findings */
    OUTPUT_BYTES,   /* stays as it is; a result with findings goes to standard error */
};

enum {
    OPERANDS_ANY = INT_MAX
};

struct cli;

struct command {
    const char *name; /* all its words: "plc sync" */

    /* Fails if it could not finish. Findings that it reports on the way also set the status. */
    bool (*run)(struct cli *cli, struct error *err);

    const char *summary, *details, *example; /* `details` may be NULL */
    const char *operands;                    /* as help shows them, or NULL */
    size_t least, most;                      /* operands */
    const char *offers; /* to the shell, for an operand that is no file: words between bars */
    const struct cli_option *const *options; /* ends in NULL, or is NULL */
    enum output_kind output;
    bool suggests_repair; /* the damage that it finds is an archive's */
    bool offers_commands; /* to the shell, for its operands */
};

struct command_group {
    const char *title;
    const struct command *commands;
    size_t count;
};

/* Every group, up to a NULL. */
typedef const struct command_group *const *command_table;

extern const struct cli_option OPT_HELP, OPT_VERSION, OPT_JSON, OPT_QUIET, OPT_VERBOSE, OPT_JOBS;
extern const struct cli_option *const COMMON_OPTIONS[]; /* ends in NULL */

/* The i-th command of all groups, or NULL after the last. */
const struct command *command_at(command_table table, size_t i);

/* The i-th option that a command takes, its own first, or NULL. `command` may be NULL. */
const struct cli_option *command_option(const struct command *command, size_t i);

/* Whether a command's name is `words`, or starts with them. Every name starts with "". */
bool command_is_under(const struct command *command, const char *words);

/* The word of its name that follows `words`, which it is under. */
struct slice command_next_word(const struct command *command, const char *words);

/* Adds `word` to the words that name a command, or a group of them, and sets *command if the name
 * is then complete. Fails, with a suggestion, if no command's name goes on like that. */
bool command_descend(command_table table, struct buf *words, const char *word,
                     const struct command **command, struct error *err);

#endif
