#include "archivist/plc/plc.h"

#include <inttypes.h>
#include <stdio.h>

const struct fault FAULT_PLC_REPLY = { "plc-bad-reply", STATUS_FAILED };
const struct fault FAULT_PLC_CURSOR = { "plc-cursor-stuck", STATUS_FAILED };
const struct fault FAULT_PLC_NO_PROGRESS = { "plc-no-progress", STATUS_TRY_LATER };
const struct fault FAULT_PLC_MODE = { "plc-mode", STATUS_USAGE };
const struct fault FAULT_PLC_SEQUENCED = { "plc-sequenced", STATUS_FAILED };
const struct fault FAULT_PLC_MEMPOOL = { "plc-mempool-checksum", STATUS_MISMATCH };
const struct fault FAULT_PLC_LOST = { "plc-lost-operations", STATUS_MISSING };
const struct fault FAULT_PLC_LATE = { "plc-late-operation", STATUS_FAILED };
const struct fault FAULT_PLC_FUTURE = { "plc-future-operation", STATUS_FAILED };
const struct fault FAULT_PLC_GAP = { "plc-possible-gap", STATUS_FAILED };
const struct fault FAULT_PLC_LEFTOVER = { "plc-leftover", STATUS_FAILED };
const struct fault FAULT_PLC_UNVOUCHED = { "plc-unvouched", STATUS_FAILED };
const struct fault FAULT_PLC_CREDENTIALS = { "plc-credentials", STATUS_FAILED };
const struct fault FAULT_PLC_NOT_READY = { "plc-not-ready", STATUS_TRY_LATER };
const struct fault FAULT_PLC_ORIGIN = { "plc-origin", STATUS_USAGE };
const struct fault FAULT_PLC_INDEX = { "plc-bad-index", STATUS_CORRUPT };
const struct fault FAULT_PLC_TOTALS = { "plc-totals", STATUS_CORRUPT };
const struct fault FAULT_PLC_ENTRY = { "plc-entry", STATUS_CORRUPT };
const struct fault FAULT_PLC_METADATA = { "plc-metadata", STATUS_CORRUPT };
const struct fault FAULT_PLC_OPERATION = { "plc-bad-line", STATUS_CORRUPT };
const struct fault FAULT_PLC_COUNT = { "plc-count", STATUS_CORRUPT };
const struct fault FAULT_PLC_ORDER = { "plc-order", STATUS_CORRUPT };
const struct fault FAULT_PLC_DUPLICATE = { "plc-duplicate", STATUS_CORRUPT };
const struct fault FAULT_PLC_CONTENT_HASH = { "plc-content-hash", STATUS_MISMATCH };
const struct fault FAULT_PLC_FILE_HASH = { "plc-compressed-hash", STATUS_MISMATCH };
const struct fault FAULT_PLC_CHAIN = { "plc-chain", STATUS_MISMATCH };
const struct fault FAULT_PLC_HEAD = { "plc-head", STATUS_MISMATCH };
const struct fault FAULT_PLC_FORK = { "plc-fork", STATUS_MISMATCH };
const struct fault FAULT_PLC_DID_INDEX = { "plc-did-index", STATUS_FAILED };
const struct fault FAULT_PLC_TOMBSTONE = { "plc-tombstone", STATUS_FAILED };
const struct fault FAULT_PLC_OP_SHAPE = { "plc-op-shape", STATUS_CORRUPT };
const struct fault FAULT_PLC_OP_CID = { "plc-op-cid", STATUS_MISMATCH };
const struct fault FAULT_PLC_OP_DID = { "plc-op-did", STATUS_MISMATCH };
const struct fault FAULT_PLC_OP_SIGNATURE = { "plc-op-signature", STATUS_MISMATCH };
const struct fault FAULT_PLC_OP_PREV = { "plc-op-prev", STATUS_CORRUPT };
const struct fault FAULT_PLC_OP_RECOVERY = { "plc-op-recovery", STATUS_CORRUPT };
const struct fault FAULT_PLC_OP_NULLIFIED = { "plc-op-nullified", STATUS_CORRUPT };
const struct fault FAULT_PLC_OP_TIME = { "plc-op-time", STATUS_CORRUPT };
const struct fault FAULT_PLC_OP_SERVICE = { "plc-op-service", STATUS_CORRUPT };
const struct fault FAULT_PLC_HISTORY_GAP = { "plc-history-gap", STATUS_MISSING };

struct plc_name plc_bundle_name(uint64_t number)
{
    struct plc_name name;

    snprintf(name.text, sizeof name.text, "%06" PRIu64 ".jsonl.zst", number);
    return name;
}

struct plc_name plc_mempool_name(uint64_t number)
{
    struct plc_name name;

    snprintf(name.text, sizeof name.text, "plc_mempool_%06" PRIu64 ".jsonl", number);
    return name;
}
