/* find.h: finds the archives at a path, or anywhere below it, and adds them to an audit. */
#ifndef ARCHIVIST_AUDIT_FIND_H
#define ARCHIVIST_AUDIT_FIND_H

#include "archivist/audit/audit.h"

enum {
    AUDIT_DEPTH_MAX = 256 /* of the directories that are searched */
};

struct audit_search {
    const struct audit_format *const *formats; /* up to a NULL */

    /* Without this, only the path itself and the archives that lie directly in an archive. */
    bool recursive;
    struct excludes excludes;
    struct excluder excluder; /* the caller warns of its unused patterns, and frees it */

    /* For the error about a file, and about a directory, that is no archive. */
    const char *sought_in_files, *sought_in_dirs;

    uint64_t other_files; /* counts those that belong to no archive */
};

/* Finding nothing, where the state knows nothing either, is an error of the audit. */
bool audit_find(struct audit *audit, struct audit_search *search, const char *path,
                struct error *err);

#endif
