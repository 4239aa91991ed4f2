#include "archivist/bag/bag.h"

const struct fault FAULT_BAG_ZIP = { "bag-bad-zip", STATUS_CORRUPT };
const struct fault FAULT_BAG_TAR = { "bag-bad-tar", STATUS_CORRUPT };
const struct fault FAULT_BAG_CRC = { "bag-crc", STATUS_CORRUPT };
const struct fault FAULT_BAG_DECLARATION = { "bag-bad-declaration", STATUS_CORRUPT };
const struct fault FAULT_BAG_TAG = { "bag-bad-tag", STATUS_CORRUPT };
const struct fault FAULT_BAG_MANIFEST = { "bag-bad-manifest", STATUS_CORRUPT };
const struct fault FAULT_BAG_UNLISTED = { "bag-unlisted-file", STATUS_CORRUPT };
const struct fault FAULT_BAG_OXUM = { "bag-oxum", STATUS_CORRUPT };
const struct fault FAULT_BAG_NAME = { "bag-odd-name", STATUS_CORRUPT };
const struct fault FAULT_BAG_MISSING_FILE = { "bag-missing-file", STATUS_MISSING };
const struct fault FAULT_BAG_HASH = { "bag-hash", STATUS_MISMATCH };
const struct fault FAULT_BAG_ITEM_INFO = { "bag-bad-item-info", STATUS_CORRUPT };
const struct fault FAULT_BAG_ITEM_ID = { "bag-item-id", STATUS_CORRUPT };
const struct fault FAULT_BAG_DATE = { "bag-date", STATUS_CORRUPT };
const struct fault FAULT_BAG_SIZE = { "bag-byte-count", STATUS_CORRUPT };
const struct fault FAULT_BAG_MISPLACED = { "bag-misplaced", STATUS_CORRUPT };
const struct fault FAULT_BAG_STRAY = { "bag-stray-file", STATUS_FAILED };
const struct fault FAULT_BAG_UNKNOWN_BLOB = { "bag-unknown-blob", STATUS_MISSING };
const struct fault FAULT_BAG_MISSING_BLOB = { "bag-missing-blob", STATUS_MISSING };
const struct fault FAULT_BAG_MISSING_BUNDLE = { "bag-missing-bundle", STATUS_MISSING };
const struct fault FAULT_BAG_BLOB_HASH = { "bag-blob-hash", STATUS_MISMATCH };
const struct fault FAULT_BAG_DELETED = { "bag-deleted-blob", STATUS_MISSING };
const struct fault FAULT_BAG_MENDED = { "bag-mended-blob", STATUS_FAILED };
const struct fault FAULT_BAG_LOST_BUNDLE = { "bag-lost-bundle", STATUS_MISSING };
const struct fault FAULT_BAG_LOST_ITEM = { "bag-lost-item", STATUS_MISSING };
const struct fault FAULT_BAG_EARLIER = { "bag-earlier-damage", STATUS_CORRUPT };
