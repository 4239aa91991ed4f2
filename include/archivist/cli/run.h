/* run.h: the whole program, from its arguments to its exit status. */
#ifndef ARCHIVIST_CLI_RUN_H
#define ARCHIVIST_CLI_RUN_H

/* Does not return if the command was ended by a signal or a closed pipe: the process then dies of
 * that signal, as its parent expects. */
int cli_run(int argc, char **argv);

#endif
