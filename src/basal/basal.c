#include "archivist/basal/basal.h"

const struct fault FAULT_BASAL_IDENTITY_MISSING = { "identity-missing", STATUS_MISSING };
const struct fault FAULT_BASAL_IDENTITY_SIGNATURE = { "identity-signature", STATUS_MISMATCH };
const struct fault FAULT_BASAL_TAG = { "tag", STATUS_CORRUPT };
const struct fault FAULT_BASAL_ACCESS = { "access", STATUS_CORRUPT };
const struct fault FAULT_BASAL_PARENT_MISSING = { "parent-missing", STATUS_MISSING };
const struct fault FAULT_BASAL_OTHER_LOG = { "basal-other-log", STATUS_USAGE };
const struct fault FAULT_BASAL_NOT_A_WRITER = { "basal-not-a-writer", STATUS_USAGE };
const struct fault FAULT_BASAL_ROOTS = { "basal-roots", STATUS_CORRUPT };
const struct fault FAULT_BASAL_IGNORED = { "basal-ignored", STATUS_CORRUPT };

const char *basal_dialect_name(enum basal_dialect dialect)
{
    return dialect == BASAL_SPEC ? "spec" : "welo";
}
