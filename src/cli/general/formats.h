/* formats.h: the table of formats, through which 'archivist verify' knows every archive. */
#ifndef ARCHIVIST_CLI_GENERAL_FORMATS_H
#define ARCHIVIST_CLI_GENERAL_FORMATS_H

#include "../handler/auditing.h"
#include "archivist/audit/find.h"

/* With `by_item`, each item of a store is an archive; else the store is one. */
struct audit_search formats_search(bool by_item);

/* The context of an audit that uses the table. Each archive gets an object in the JSON. */
struct formats_output {
    struct cli *cli;
    bool has_open_object;
};

/* For audit_options.on_outcome. */
void formats_print_outcome(void *context, const struct audit_outcome *outcome);

#endif
