/* excludes.h: the options that leave paths out of a tree. */
#ifndef ARCHIVIST_CLI_HANDLER_EXCLUDES_H
#define ARCHIVIST_CLI_HANDLER_EXCLUDES_H

#include "archivist/core/fs/exclude.h"
#include "cli.h"

extern const struct cli_option OPT_EXCLUDE_FROM, OPT_ONE_FILE_SYSTEM;
#define EXCLUDE_OPTIONS &OPT_EXCLUDE, &OPT_EXCLUDE_FROM, &OPT_ONE_FILE_SYSTEM

/* What a struct excludes borrows. Zero it first, and free it after a failure too. */
struct cli_excludes {
    struct buf text;
    ARRAY(const char *) globs;
};

/* Takes the patterns of `option` and of --exclude-from, in the order given. */
bool cli_read_excludes(const struct cli *cli, const struct cli_option *option,
                       struct cli_excludes *held, struct excludes *excludes, struct error *err);
void cli_excludes_free(struct cli_excludes *held);

#endif
