/* hints.h: advice that several parts of the module give. */
#ifndef ARCHIVIST_PLC_HINTS_H
#define ARCHIVIST_PLC_HINTS_H

#define HINT_BAD_INDEX \
    "restore a good copy of the index, or make one from the bundles with 'archivist plc rebuild'."
#define HINT_BAD_BUNDLE \
    "restore this bundle from a backup, or with 'archivist plc clone --repair URL'."
#define HINT_BAD_MEMPOOL \
    "move the mempool file out of the directory; the next sync fetches its operations again."

#endif
