#include "rules.h"

#include <stdlib.h>

enum state {
    OP_VALID,
    OP_NULLIFIED,
    OP_INVALID, /* invalid, or built on one that is */
};

struct plc_link {
    const struct plc_op_summary *summary;
    enum state state;
    size_t signer;        /* the key's place among those of its parent */
    size_t parent, child; /* while it is in force */
};

static const struct {
    const struct fault *fault;
    const char *words;
} FLAW_TEXTS[FLAWS] = {
    [FLAW_SHAPE] = { &FAULT_PLC_OP_SHAPE, "it does not have the members of any type of operation" },
    [FLAW_CID] = { &FAULT_PLC_OP_CID, "the CID is not that of the operation" },
    [FLAW_DID] = { &FAULT_PLC_OP_DID, "it has no prev, yet the DID does not derive from it" },
    [FLAW_FIRST_TOMBSTONE] = { &FAULT_PLC_OP_PREV, "a tombstone cannot come first" },
    [FLAW_LATE_CREATE] = { &FAULT_PLC_OP_PREV, "a legacy create can only come first" },
    [FLAW_SIGNATURE_FORM] = { &FAULT_PLC_OP_SIGNATURE,
                              "the signature is not 64 bytes in plain base64url" },
    [FLAW_SIGNATURE] = { &FAULT_PLC_OP_SIGNATURE,
                         "no rotation key signed it, or the signature has a high S" },
    [FLAW_SECOND_FIRST] = { &FAULT_PLC_OP_PREV, "the DID has a first operation already" },
    [FLAW_PREV_UNKNOWN] = { &FAULT_PLC_OP_PREV, "prev is no earlier operation of this DID" },
    [FLAW_PREV_NULLIFIED] = { &FAULT_PLC_OP_PREV, "prev had been nullified" },
    [FLAW_PREV_TOMBSTONE] = { &FAULT_PLC_OP_PREV, "prev is a tombstone" },
    [FLAW_RECOVERY_KEY] = { &FAULT_PLC_OP_RECOVERY,
                            "its key does not outrank that of the operation it would undo" },
    [FLAW_RECOVERY_LATE] = { &FAULT_PLC_OP_RECOVERY,
                             "it comes over 72 hours after the operation it would undo" },
    [FLAW_RECOVERY_EARLY] = { &FAULT_PLC_OP_RECOVERY,
                              "it is no later than an operation it would undo" },
};

bool plc_flaw_explain(enum plc_flaw flaw, struct error *err)
{
    return error_set(err, FLAW_TEXTS[flaw].fault, "%s", FLAW_TEXTS[flaw].words);
}

/* NULL if the text is no key. */
static const struct public_key *key_for(struct plc_validator *validator, struct slice text)
{
    struct cached_key *cached = &validator->keys[slice_hash(text) % KEY_CACHE_SIZE];

    if (!slice_equal(buf_slice(&cached->text), text) || cached->text.failed) {
        public_key_free(&cached->key);
        buf_clear(&cached->text);
        buf_add(&cached->text, text);
        cached->usable = public_key_from_did(&cached->key, text);
    }
    return cached->usable ? &cached->key : NULL;
}

static bool find_signer(struct plc_validator *validator, struct plc_link *link, struct slice keys,
                        struct plc_audit_result *counts)
{
    for (struct slice text; slice_cut(&keys, '\n', &text); link->signer++) {
        const struct public_key *key = key_for(validator, text);

        counts->signatures += key != NULL;
        if (key &&
            public_key_verify_compact(key, link->summary->unsigned_hash, link->summary->signature))
            return true;
    }
    return false;
}

static enum plc_flaw check_recovery(const struct plc_validator *validator,
                                    const struct plc_link *link, const struct plc_link *undone)
{
    struct instant deadline = undone->summary->time;

    deadline.seconds += PLC_RECOVERY_SECONDS;
    if (link->signer >= undone->signer)
        return FLAW_RECOVERY_KEY;
    if (instant_compare(link->summary->time, deadline) > 0)
        return FLAW_RECOVERY_LATE;
    return instant_compare(link->summary->time,
                           validator->links.items[validator->latest].summary->time) > 0
               ? FLAW_NONE
               : FLAW_RECOVERY_EARLY;
}

static enum plc_flaw validate_first(struct plc_validator *validator, struct plc_link *link,
                                    struct plc_audit_result *counts)
{
    if (validator->has_chain)
        return FLAW_SECOND_FIRST;
    if (!find_signer(validator, link, summary_keys(link->summary), counts))
        return FLAW_SIGNATURE;
    link->state = OP_VALID;
    validator->has_chain = true;
    return FLAW_NONE;
}

static enum plc_flaw validate_later(struct plc_validator *validator, struct plc_link *link,
                                    bool gaps, struct plc_audit_result *counts)
{
    struct plc_link *links = validator->links.items;
    const uint64_t *found = map_find(&validator->by_cid, summary_prev(link->summary));

    if (!found)
        return gaps ? FLAW_NONE : FLAW_PREV_UNKNOWN;

    struct plc_link *parent = &links[*found];
    if (parent->state == OP_NULLIFIED)
        return FLAW_PREV_NULLIFIED;
    if (parent->summary->is_tombstone)
        return FLAW_PREV_TOMBSTONE;
    if (!parent->summary->ids_match)
        return FLAW_NONE; /* there is no telling what its keys were, and it cannot be ignored */
    if (!find_signer(validator, link, summary_keys(parent->summary), counts))
        return FLAW_SIGNATURE;
    if (parent->state == OP_INVALID)
        return FLAW_NONE;

    enum plc_flaw flaw = *found == validator->latest
                             ? FLAW_NONE
                             : check_recovery(validator, link, &links[parent->child]);
    if (flaw != FLAW_NONE)
        return flaw;
    for (size_t i = validator->latest; i != *found; i = links[i].parent) {
        links[i].state = OP_NULLIFIED;
        counts->nullified++;
    }
    link->state = OP_VALID;
    link->parent = *found;
    parent->child = (size_t)(link - links);
    return FLAW_NONE;
}

void plc_validator_start(struct plc_validator *validator)
{
    validator->links.len = 0;
    validator->has_chain = false;
    map_clear(&validator->by_cid);
}

bool plc_validator_next(struct plc_validator *validator, const struct plc_op_summary *summary,
                        bool gaps, struct plc_audit_result *counts, enum plc_flaw *flaw,
                        struct error *err)
{
    struct plc_link *link = array_push(&validator->links, err);
    bool added;

    if (!link)
        return false;
    *link = (struct plc_link){ .summary = summary, .state = OP_INVALID };
    *flaw = summary->flaw;
    if (*flaw == FLAW_NONE)
        *flaw = summary->is_first ? validate_first(validator, link, counts)
                                  : validate_later(validator, link, gaps, counts);
    if (link->state == OP_VALID)
        validator->latest = validator->links.len - 1;
    counts->unfounded += *flaw == FLAW_NONE && link->state == OP_INVALID;

    /* An invalid operation does not get to keep a valid operation's CID. */
    uint64_t *position = map_insert(&validator->by_cid, summary_cid(summary), &added, err);
    if (position && (added || link->state == OP_VALID))
        *position = validator->links.len - 1;
    return position != NULL;
}

void plc_validator_free(void *validator)
{
    struct plc_validator *j = validator;

    for (size_t i = 0; i < KEY_CACHE_SIZE; i++) {
        buf_free(&j->keys[i].text);
        public_key_free(&j->keys[i].key);
    }
    free(j->links.items);
    map_free(&j->by_cid);
}
