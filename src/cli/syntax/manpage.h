/* manpage.h: the man page, made from the command table. */
#ifndef ARCHIVIST_CLI_SYNTAX_MANPAGE_H
#define ARCHIVIST_CLI_SYNTAX_MANPAGE_H

#include "command.h"

void manpage_write(command_table table, struct buf *out);

#endif
