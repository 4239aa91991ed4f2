/* library.h: loads a shared library when a command needs it. The HTTP libraries bring thirty others
 * with them, which would more than double the time that any command takes to start. */
#ifndef ARCHIVIST_CORE_LIBRARY_H
#define ARCHIVIST_CORE_LIBRARY_H

#include <stddef.h>

#include "archivist/core/error.h"

struct library_symbol {
    const char *name;
    size_t offset; /* of its pointer in the table */
};

/* For a member of a table, and for the symbol that fills it. */
#define LIBRARY_MEMBER(prefix, name) __typeof__ (&prefix##name)(name)
#define LIBRARY_SYMBOL(table, prefix, member)    \
    {                                            \
#prefix #member, offsetof(table, member) \
    }

/* Fills `table`. The library stays loaded. If it is no longer at `path`, the system is asked for
 * one of the same name. */
bool library_load(const char *path, const struct library_symbol *symbols, size_t count, void *table,
                  struct error *err);

#endif
