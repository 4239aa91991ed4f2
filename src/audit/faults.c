#include "archivist/audit/faults.h"

const struct fault FAULT_VANISHED = { "vanished", STATUS_MISSING };
const struct fault FAULT_NOTHING_HERE = { "nothing-here", STATUS_MISSING };
const struct fault FAULT_EARLIER_DAMAGE = { "earlier-damage", STATUS_CORRUPT };
const struct fault FAULT_FILES_LOST = { "files-lost", STATUS_MISSING };
const struct fault FAULT_COPY_UNUSABLE = { "copy-unusable", STATUS_FAILED };
