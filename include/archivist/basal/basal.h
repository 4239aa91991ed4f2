/* basal.h: the limits and faults of Basal logs, which specs/basal.md describes. */
#ifndef ARCHIVIST_BASAL_BASAL_H
#define ARCHIVIST_BASAL_BASAL_H

#include "archivist/core/error.h"

enum {
    BASAL_BLOCKS_MAX = 1 << 26,
    BASAL_LINKS_MAX = 1 << 30,
    BASAL_SMALL_LOG = 16 << 20, /* bytes; the entries of a larger one stay in its file */
    BASAL_MEMORY_MAX = 1 << 30, /* bytes, of what cannot stay there */
    BASAL_OPS_MAX = 256 << 20,
    BASAL_LOCK_WAIT = 10, /* seconds */
};

enum basal_dialect {
    BASAL_SPEC, /* the published text */
    BASAL_WELO, /* what welo does */
};

const char *basal_dialect_name(enum basal_dialect dialect);

extern const struct fault FAULT_BASAL_IDENTITY_MISSING;
extern const struct fault FAULT_BASAL_IDENTITY_SIGNATURE;
extern const struct fault FAULT_BASAL_TAG;
extern const struct fault FAULT_BASAL_ACCESS;
extern const struct fault FAULT_BASAL_PARENT_MISSING;
extern const struct fault FAULT_BASAL_OTHER_LOG;
extern const struct fault FAULT_BASAL_NOT_A_WRITER;
extern const struct fault FAULT_BASAL_ROOTS;
extern const struct fault FAULT_BASAL_IGNORED;

#endif
