/* completions.h: scripts for the shells' tab key, made from the command table. */
#ifndef ARCHIVIST_CLI_SYNTAX_COMPLETIONS_H
#define ARCHIVIST_CLI_SYNTAX_COMPLETIONS_H

#include "command.h"

/* False if there is none for this shell. */
bool completions_write(command_table table, const char *shell, struct buf *out);

#endif
