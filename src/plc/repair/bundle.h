/* bundle.h: mends one bundle file. */
#ifndef ARCHIVIST_PLC_REPAIR_BUNDLE_H
#define ARCHIVIST_PLC_REPAIR_BUNDLE_H

#include "copies.h"

struct plc_wanted {
    const char *name;

    /* Of its facts, only the content hash need be known. Its number may be 0. */
    struct plc_entry entry;
    bool has_parent;
    bool may_repack;                /* a file with the same content and another hash will do */
    const struct plc_index *before; /* ends with the previous bundle; or NULL */
};

/* Prefers the very bytes that were recorded. If it succeeds in mending the file, or finds that it
 * will do as it is, sets *mended and gives the file's facts. */
bool plc_mend_bundle(struct plc_copies *copies, const struct plc_wanted *wanted,
                     struct plc_facts *facts, bool *mended, struct error *err);

#endif
