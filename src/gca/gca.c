#include "archivist/gca/gca.h"

const struct fault FAULT_GCA_NOT_PACKED = { "gca-not-packed", STATUS_FAILED };
const struct fault FAULT_GCA_UNPROTECTED = { "gca-unprotected", STATUS_FAILED };
const struct fault FAULT_GCA_NO_DICTIONARY = { "gca-no-dictionary", STATUS_FAILED };
const struct fault FAULT_GCA_FROM_INDEX = { "gca-from-index", STATUS_FAILED };
const struct fault FAULT_GCA_NOT_REBUILT = { "gca-not-rebuilt", STATUS_FAILED };
const struct fault FAULT_GCA_NOT_CHANGED = { "gca-not-changed", STATUS_FAILED };
const struct fault FAULT_GCA_EMPTY_SOURCE = { "gca-empty-source", STATUS_FAILED };
const struct fault FAULT_GCA_REPLACED = { "gca-replaced", STATUS_TRY_LATER };
const struct fault FAULT_GCA_DIFFERS = { "gca-differs", STATUS_MISMATCH };
const struct fault FAULT_GCA_NAME = { "gca-wrong-name", STATUS_CORRUPT };
const struct fault FAULT_GCA_MISSING_FILE = { "gca-missing-file", STATUS_CORRUPT };
const struct fault FAULT_GCA_MANIFEST = { "gca-bad-manifest", STATUS_CORRUPT };
const struct fault FAULT_GCA_INDEX = { "gca-bad-index", STATUS_CORRUPT };
const struct fault FAULT_GCA_NO_ENTRY = { "gca-no-entry", STATUS_CORRUPT };
const struct fault FAULT_GCA_NO_RECORD = { "gca-no-record", STATUS_CORRUPT };
const struct fault FAULT_GCA_BLOB = { "gca-bad-blob", STATUS_CORRUPT };
const struct fault FAULT_GCA_RESOURCE = { "gca-missing-resource", STATUS_MISSING };
const struct fault FAULT_GCA_SEAL = { "gca-manifest-hash", STATUS_MISMATCH };
const struct fault FAULT_GCA_INDEX_HASH = { "gca-index-hash", STATUS_MISMATCH };
const struct fault FAULT_GCA_BLOB_HASH = { "gca-blob-hash", STATUS_MISMATCH };
const struct fault FAULT_GCA_CONTENT_HASH = { "gca-content-hash", STATUS_MISMATCH };
