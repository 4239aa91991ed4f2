/* plc.h: the constants and faults of plcbundle V1. specs/plcbundle.md describes the format. */
#ifndef ARCHIVIST_PLC_PLC_H
#define ARCHIVIST_PLC_PLC_H

#include "archivist/core/error.h"

#define PLC_INDEX_NAME "plc_bundles.json"
#define PLC_STATE_NAME "plc_state.json"
#define PLC_LATE_NAME "plc_late_operations.jsonl"
#define PLC_ORIGIN_DEFAULT "https://plc.directory"

enum {
    PLC_BUNDLE_OPS = 10000,
    PLC_FRAME_OPS = 100,
    PLC_FRAMES = PLC_BUNDLE_OPS / PLC_FRAME_OPS,
    PLC_PAGE_OPS = 1000,
    PLC_RECOVERY_SECONDS = 72 * 60 * 60,
    PLC_LATENESS = 600,       /* seconds for which an operation may be expected after later ones */
    PLC_BUNDLES_MAX = 999999, /* a bundle's name has six digits */
};

/* Limits, in bytes. docs/limits.md sets them against real archives. */
enum {
    PLC_LINE_MAX = 1 << 20,
    PLC_DID_MAX = 256,
    PLC_CID_MAX = 128,
    PLC_METADATA_MAX = 1 << 20,
    PLC_PAGE_MAX = 128 << 20,
    PLC_INDEX_MAX = 256 << 20,
    PLC_CONTENT_MAX = 1 << 30,
    PLC_DOWNLOAD_MAX = 64 << 20,
    PLC_LOG_MAX = 64 << 20, /* one DID's history, or a list of CIDs */
};

extern const struct fault FAULT_PLC_REPLY;
extern const struct fault FAULT_PLC_CURSOR;
extern const struct fault FAULT_PLC_NO_PROGRESS;
extern const struct fault FAULT_PLC_MODE;
extern const struct fault FAULT_PLC_SEQUENCED;
extern const struct fault FAULT_PLC_MEMPOOL;
extern const struct fault FAULT_PLC_LOST;
extern const struct fault FAULT_PLC_LATE;
extern const struct fault FAULT_PLC_FUTURE;
extern const struct fault FAULT_PLC_GAP;
extern const struct fault FAULT_PLC_LEFTOVER;
extern const struct fault FAULT_PLC_UNVOUCHED;
extern const struct fault FAULT_PLC_CREDENTIALS;
extern const struct fault FAULT_PLC_NOT_READY;
extern const struct fault FAULT_PLC_ORIGIN;
extern const struct fault FAULT_PLC_INDEX;
extern const struct fault FAULT_PLC_TOTALS;
extern const struct fault FAULT_PLC_ENTRY;
extern const struct fault FAULT_PLC_METADATA;
extern const struct fault FAULT_PLC_OPERATION;
extern const struct fault FAULT_PLC_COUNT;
extern const struct fault FAULT_PLC_ORDER;
extern const struct fault FAULT_PLC_DUPLICATE;
extern const struct fault FAULT_PLC_CONTENT_HASH;
extern const struct fault FAULT_PLC_FILE_HASH;
extern const struct fault FAULT_PLC_CHAIN;
extern const struct fault FAULT_PLC_HEAD;
extern const struct fault FAULT_PLC_FORK;
extern const struct fault FAULT_PLC_DID_INDEX;
extern const struct fault FAULT_PLC_TOMBSTONE;
extern const struct fault FAULT_PLC_OP_SHAPE;
extern const struct fault FAULT_PLC_OP_CID;
extern const struct fault FAULT_PLC_OP_DID;
extern const struct fault FAULT_PLC_OP_SIGNATURE;
extern const struct fault FAULT_PLC_OP_PREV;
extern const struct fault FAULT_PLC_OP_RECOVERY;
extern const struct fault FAULT_PLC_OP_NULLIFIED;
extern const struct fault FAULT_PLC_OP_TIME;
extern const struct fault FAULT_PLC_OP_SERVICE;
extern const struct fault FAULT_PLC_HISTORY_GAP;

struct plc_name {
    char text[48];
};

struct plc_name plc_bundle_name(uint64_t number);

/* A mempool is numbered for the bundle that its first line will open. */
struct plc_name plc_mempool_name(uint64_t number);

/* An operation's ordinal counts from 0 through all bundles, and on into the mempool. */
static inline uint64_t plc_ordinal(uint64_t bundle, uint64_t position)
{
    return (bundle - 1) * PLC_BUNDLE_OPS + position;
}

static inline uint64_t plc_bundle_of(uint64_t ordinal)
{
    return ordinal / PLC_BUNDLE_OPS + 1;
}

/* Bundles first to last, inclusive. Zero leaves that side open. */
struct plc_range {
    uint64_t first, last;
};

#endif
