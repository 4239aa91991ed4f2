/* args.h: a command line, parsed against the command table. */
#ifndef ARCHIVIST_CLI_SYNTAX_ARGS_H
#define ARCHIVIST_CLI_SYNTAX_ARGS_H

#include "archivist/core/human.h"
#include "command.h"

struct argument {
    const struct cli_option *option;
    const char *text;   /* NULL for a flag */
    const char *second; /* of a pair */
    uint64_t number;
};

/* Borrows from argv. Zero it, then set the table. */
struct args {
    command_table table;
    struct buf words;              /* of the command's name, as far as they were given */
    const struct command *command; /* NULL unless they are a whole name */
    ARRAY(struct argument) options;
    ARRAY(const char *) operands;
};

/* Fails with the first mistake, but reads on, so that --json and --help count wherever they are. */
bool args_parse(struct args *args, char **argv, struct error *err);
void args_free(struct args *args);

bool args_has(const struct args *args, const struct cli_option *option);

/* The value last given, or that of the option's environment variable, or NULL. */
const char *args_text(const struct args *args, const struct cli_option *option);

/* The value last given, or the option's preset. */
uint64_t args_number(const struct args *args, const struct cli_option *option);

/* Steps through an option's values: gives the first after NULL, and NULL after the last. */
const struct argument *args_next(const struct args *args, const struct cli_option *option,
                                 const struct argument *previous);

/* Every value given, in an array that the caller frees; NULL when out of memory. */
const char **args_all(const struct args *args, const struct cli_option *option, size_t *count,
                      struct error *err);

/* Fails, saying that the option takes `wanted` ("a time") and not what it was given. */
bool args_reject(const struct args *args, const struct cli_option *option, const char *wanted,
                 struct error *err);

/* The same for one of several values. */
bool args_reject_value(const struct argument *given, const char *wanted, struct error *err);

/* A number as one would type it for this option. */
struct human args_spell(const struct cli_option *option, uint64_t number);

/* Fails unless the option, or its environment variable, was given. */
bool args_require(const struct args *args, const struct cli_option *option, struct error *err);

/* Fails if both options were given. */
bool args_exclusive(const struct args *args, const struct cli_option *a, const struct cli_option *b,
                    struct error *err);

#endif
