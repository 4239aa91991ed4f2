/* op_summary.h: what it takes to validate an operation among the others of its DID. */
#ifndef ARCHIVIST_PLC_DIDS_OP_SUMMARY_H
#define ARCHIVIST_PLC_DIDS_OP_SUMMARY_H

#include "archivist/ipld/dag_json.h"
#include "archivist/ipld/key.h"
#include "archivist/plc/format/op.h"

enum plc_flaw {
    FLAW_NONE,
    FLAW_SHAPE,
    FLAW_CID,
    FLAW_DID,
    FLAW_FIRST_TOMBSTONE,
    FLAW_LATE_CREATE,
    FLAW_SIGNATURE_FORM,
    FLAW_SIGNATURE,
    FLAW_SECOND_FIRST,
    FLAW_PREV_UNKNOWN,
    FLAW_PREV_NULLIFIED,
    FLAW_PREV_TOMBSTONE,
    FLAW_RECOVERY_KEY,
    FLAW_RECOVERY_LATE,
    FLAW_RECOVERY_EARLY,

    /* These are said of an operation, but are never why the rules reject one. */
    FLAW_UNFOUNDED,
    FLAW_EARLY,
    FLAW_SERVICE_MEMBERS,
    FLAW_CLAIMS_NULLIFIED,
    FLAW_CLAIMS_IN_FORCE,
    FLAWS,
};

/* What a line's `nullified` says. */
enum plc_claim {
    CLAIM_NONE,
    CLAIM_IN_FORCE,
    CLAIM_NULLIFIED,
};

/* Summaries lie end to end in a buffer, each aligned. They never leave the process. */
struct plc_op_summary {
    uint64_t ordinal;
    struct instant time;
    uint32_t size; /* of all of it */
    uint32_t keys_len;
    uint16_t did_len;
    uint8_t cid_len, prev_len;
    uint8_t flaw;  /* as far as the operation alone shows */
    uint8_t claim; /* CLAIM_NONE unless the summariser reads claims */
    bool is_first, is_tombstone, is_sequenced;
    bool has_extended_service; /* one with members beyond its type and endpoint */
    bool ids_match; /* it has the CID that it claims and, if it has no prev, the DID too */
    uint8_t unsigned_hash[32], signature[COMPACT_SIGNATURE_SIZE];
    char text[]; /* the DID, the CID, prev, and the rotation keys with a newline after each */
};

static inline struct slice summary_did(const struct plc_op_summary *b)
{
    return slice_of(b->text, b->did_len);
}

static inline struct slice summary_cid(const struct plc_op_summary *b)
{
    return slice_of(b->text + b->did_len, b->cid_len);
}

static inline struct slice summary_prev(const struct plc_op_summary *b)
{
    return slice_of(b->text + b->did_len + b->cid_len, b->prev_len);
}

static inline struct slice summary_keys(const struct plc_op_summary *b)
{
    return slice_of(b->text + b->did_len + b->cid_len + b->prev_len, b->keys_len);
}

/* Takes the next one off a run of summaries. NULL after the last. */
static inline const struct plc_op_summary *summary_take(struct slice *rest)
{
    const struct plc_op_summary *summary = rest->len > 0 ? (const void *)rest->data : NULL;

    if (summary)
        *rest = slice_from(*rest, summary->size);
    return summary;
}

/* What one thread needs to make summaries. A zeroed one is valid. */
struct plc_summariser {
    bool reads_claims; /* set by the caller */

    struct cbor_encoder encoder;
    struct hasher hasher;
    struct buf bytes, keys;
};

/* Appends a summary. A flaw in the operation is no failure. */
bool plc_summarise(struct plc_summariser *summariser, const struct plc_op *op, uint64_t ordinal,
                   struct buf *out, struct error *err);

/* Takes void * to serve as a parallel scan's free_worker. */
void plc_summariser_free(void *summariser);

#endif
