/* bag.h: the limits and faults of BagIt bags and Bendo stores, which specs/ describes. */
#ifndef ARCHIVIST_BAG_BAG_H
#define ARCHIVIST_BAG_BAG_H

#include "archivist/core/error.h"

#define BAG_STDIN "/dev/stdin" /* the path for standard input */

enum {
    BAG_BUNDLE_SIZE_DEFAULT = 500 * 1000 * 1000,
    BAG_BLOCK_DEFAULT = 1 << 20,   /* asked of a pipe or a tape at once */
    BAG_ID_MAX = 200,              /* bytes, of an item that we write */
    BAG_LINE_MAX = 1 << 20,        /* in a tag file */
    BAG_DIRECTORY_MAX = 256 << 20, /* a zip's central directory */
    BAG_TAGS_MAX = 384 << 20,      /* a bag's manifests, tag files and item-info.json together */
};

extern const struct fault FAULT_BAG_ZIP;
extern const struct fault FAULT_BAG_TAR;
extern const struct fault FAULT_BAG_CRC;
extern const struct fault FAULT_BAG_DECLARATION;
extern const struct fault FAULT_BAG_TAG;
extern const struct fault FAULT_BAG_MANIFEST;
extern const struct fault FAULT_BAG_UNLISTED;
extern const struct fault FAULT_BAG_OXUM;
extern const struct fault FAULT_BAG_NAME;
extern const struct fault FAULT_BAG_MISSING_FILE;
extern const struct fault FAULT_BAG_HASH;
extern const struct fault FAULT_BAG_ITEM_INFO;
extern const struct fault FAULT_BAG_ITEM_ID;
extern const struct fault FAULT_BAG_DATE;
extern const struct fault FAULT_BAG_SIZE;
extern const struct fault FAULT_BAG_MISPLACED;
extern const struct fault FAULT_BAG_STRAY;
extern const struct fault FAULT_BAG_UNKNOWN_BLOB;
extern const struct fault FAULT_BAG_MISSING_BLOB;
extern const struct fault FAULT_BAG_MISSING_BUNDLE;
extern const struct fault FAULT_BAG_BLOB_HASH;
extern const struct fault FAULT_BAG_DELETED;
extern const struct fault FAULT_BAG_MENDED;
extern const struct fault FAULT_BAG_LOST_BUNDLE;
extern const struct fault FAULT_BAG_LOST_ITEM;
extern const struct fault FAULT_BAG_EARLIER;
extern const struct fault FAULT_BAG_PROFILE;
extern const struct fault FAULT_BAG_CHANGE;
extern const struct fault FAULT_BAG_NESTED;

#endif
