#include "archivist/audit/faults.h"

#include <string.h>

#include "archivist/core/slice.h"

const struct fault FAULT_VANISHED = { "vanished", STATUS_MISSING };
const struct fault FAULT_NOTHING_HERE = { "nothing-here", STATUS_MISSING };
const struct fault FAULT_EARLIER_DAMAGE = { "earlier-damage", STATUS_CORRUPT };
const struct fault FAULT_FILES_LOST = { "files-lost", STATUS_MISSING };
const struct fault FAULT_COPY_UNUSABLE = { "copy-unusable", STATUS_FAILED };
const struct fault FAULT_REWRITTEN = { "rewritten", STATUS_MISMATCH };
const struct fault FAULT_ROLLED_BACK = { "rolled-back", STATUS_MISSING };
const struct fault FAULT_NOT_ATTESTED = { "not-attested", STATUS_MISSING };
const struct fault FAULT_GROWN = { "grown", STATUS_FAILED };
const struct fault FAULT_SHARD_MISSING = { "shard-missing", STATUS_FAILED };
const struct fault FAULT_UNFINISHED = { "unfinished", STATUS_FAILED };

const struct fault *audit_recorded_fault(enum status status)
{
    static const struct fault faults[] = {
        { "recorded", STATUS_FAILED },  { "recorded", STATUS_USAGE },
        { "recorded", STATUS_CORRUPT }, { "recorded", STATUS_UNSUPPORTED },
        { "recorded", STATUS_MISSING }, { "recorded", STATUS_MISMATCH },
    };

    for (size_t i = 0; i < COUNT_OF(faults); i++) {
        if (faults[i].status == status)
            return &faults[i];
    }
    return &faults[0];
}

const char *audit_repair_advice(const struct error *what)
{
    const struct fault *fault = what->fault;

    if (!error_is_damage(what) || fault->status == STATUS_UNSUPPORTED)
        return NULL;
    if (fault == &FAULT_VANISHED || fault == &FAULT_NOTHING_HERE)
        return NULL; /* there is nothing to mend */
    if (fault == &FAULT_REWRITTEN || fault == &FAULT_ROLLED_BACK || fault == &FAULT_NOT_ATTESTED)
        return NULL; /* it agrees with itself, and a repair goes by that */
    if (what->hint && strstr(what->hint, "archivist repair"))
        return NULL;
    return "'archivist repair PATH --from COPY' mends an archive from another copy.";
}
