/* help.h: what --help prints, made from the command table. */
#ifndef ARCHIVIST_CLI_SYNTAX_HELP_H
#define ARCHIVIST_CLI_SYNTAX_HELP_H

#include "command.h"

void help_command(const struct command *command, struct buf *out);

/* Lists the commands whose names start with `words`, which may be "". */
void help_overview(command_table table, const char *words, struct buf *out);

/* "-j, --jobs N"; and what the option does, with its default. */
void help_option_form(const struct cli_option *option, struct buf *out);
void help_option_text(const struct cli_option *option, struct buf *out);

#endif
