/* hints.h: advice that several parts of the module give. */
#ifndef ARCHIVIST_PLC_HINTS_H
#define ARCHIVIST_PLC_HINTS_H

#define HINT_BAD_INDEX                                                                          \
    "'archivist repair DIR' makes the index anew from the bundles, as 'archivist plc rebuild' " \
    "does; with --from COPY it mends bundles too."
#define HINT_BAD_BUNDLE \
    "'archivist repair PATH --from COPY' mends this bundle from a backup or a mirror's URL."
#define HINT_BAD_MEMPOOL                                                                          \
    "'archivist repair DIR' takes the mempool from a copy (--from), or else moves it out of the " \
    "directory so that the next sync fetches its operations again."
#define HINT_BAD_STATE                                                                   \
    "'archivist repair DIR' mends it. Name a backup with --from, to keep the seqs that " \
    "'plc serve' has given out."

#endif
