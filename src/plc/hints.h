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
#define HINT_LOST                                                                                \
    "'archivist plc sync' fetches them again, or 'archivist repair DIR --from COPY' takes them " \
    "from a copy. To accept the loss, move " PLC_STATE_NAME " away."
#define HINT_BAD_LATE                                                                         \
    "'archivist repair DIR --from COPY' mends it. Or move it away, and see what the archive " \
    "lacks with 'archivist plc compare --directory URL'."

#endif
