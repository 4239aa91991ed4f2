#include "rules.h"

#include <errno.h>
#include <stdlib.h>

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
    [FLAW_UNFOUNDED] = { &FAULT_PLC_OP_PREV, "it builds on an invalid operation" },
    [FLAW_EARLY] = { &FAULT_PLC_OP_TIME, "it is dated no later than its prev" },
    [FLAW_SERVICE_MEMBERS] = { &FAULT_PLC_OP_SERVICE,
                               "a service has members beyond its type and endpoint" },
    [FLAW_CLAIMS_NULLIFIED] = { &FAULT_PLC_OP_NULLIFIED,
                                "it is marked as nullified, but nothing undoes it" },
    [FLAW_CLAIMS_IN_FORCE] = { &FAULT_PLC_OP_NULLIFIED,
                               "it has been undone, but is not marked as nullified" },
};

bool plc_flaw_explain(enum plc_flaw flaw, const struct plc_op_summary *summary, struct error *err)
{
    return error_set(err, FLAW_TEXTS[flaw].fault, "%.*s of %.*s: %s",
                     SLICE_ARGS(summary_cid(summary)), SLICE_ARGS(summary_did(summary)),
                     FLAW_TEXTS[flaw].words);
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
        if (!cached->usable)
            buf_clear(&cached->text); /* it may have been for want of memory */
    }
    return cached->usable ? &cached->key : NULL;
}

static bool has_signed(struct plc_validator *validator, struct plc_link *link, struct slice text)
{
    const struct public_key *key = key_for(validator, text);

    if (!key)
        return false;
    link->signatures++;
    return public_key_verify_compact(key, link->summary->unsigned_hash, link->summary->signature);
}

/* Where a key is first listed, or SIZE_MAX. */
static size_t place_of(struct slice keys, struct slice key)
{
    struct slice text;

    for (size_t place = 0; slice_cut(&keys, '\n', &text); place++) {
        if (slice_equal(text, key))
            return place;
    }
    return SIZE_MAX;
}

/* Past the end of the list, this is the last key. */
static struct slice key_at(struct slice keys, size_t place)
{
    struct slice key = SLICE("");
    struct slice text;

    for (size_t i = 0; i <= place && slice_cut(&keys, '\n', &text); i++)
        key = text;
    return key;
}

/* Whoever signed the parent tends to sign again. Failing that, hosts sign with the last key. */
static struct slice likely_signer(const struct plc_link *parent, struct slice keys)
{
    if (parent && parent->signing_key.len > 0 && place_of(keys, parent->signing_key) != SIZE_MAX)
        return parent->signing_key;
    return key_at(keys, SIZE_MAX);
}

/* The place of the first key that signed, or SIZE_MAX.
 *
 * The order of trial cannot change that. A key has one spelling, and to fit one signature to two
 * keys, one of them must be chosen after the signed hash, which covers the keys or their CID. */
static size_t try_keys(struct plc_validator *validator, struct plc_link *link, struct slice keys,
                       struct slice likely)
{
    struct slice text;

    if (has_signed(validator, link, likely))
        return place_of(keys, likely);
    for (size_t place = 0; slice_cut(&keys, '\n', &text); place++) {
        if (!slice_equal(text, likely) && has_signed(validator, link, text))
            return place;
    }
    return SIZE_MAX;
}

static bool reach_verdict(struct plc_validator *validator, struct plc_link *link, struct slice keys,
                          struct slice likely, struct error *err)
{
    /* Only errno tells a key that did not sign from one that could not be tried. */
    errno = 0;
    link->signer = try_keys(validator, link, keys, likely);

    bool is_signed = link->signer != SIZE_MAX;
    if (!is_signed && errno == ENOMEM)
        return error_no_memory(err);
    link->has_verdict = !is_signed || link->signer < PLC_NO_SIGNER;
    return !link->has_verdict || plc_verdict_make(&link->verdict, link->summary, keys,
                                                  is_signed ? (uint8_t)link->signer : PLC_NO_SIGNER,
                                                  &validator->hasher, err);
}

/* `parent` is NULL for a first operation, which one of its own keys signs. */
static bool check_signature(struct plc_validator *validator, struct plc_link *link,
                            const struct plc_link *parent, struct error *err)
{
    struct slice keys = summary_keys(parent ? parent->summary : link->summary);

    if (!plc_verdicts_find(validator->verdicts, link->summary, keys, &validator->hasher,
                           &link->signer, err))
        return false;
    if (link->signer == PLC_NO_SIGNER)
        link->signer = SIZE_MAX;
    else if (link->signer == SIZE_MAX &&
             !reach_verdict(validator, link, keys, likely_signer(parent, keys), err))
        return false;
    if (link->signer == SIZE_MAX)
        link->flaw = FLAW_SIGNATURE;
    else
        link->signing_key = key_at(keys, link->signer);
    return true;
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

static bool validate_first(struct plc_validator *validator, struct plc_link *link,
                           struct error *err)
{
    if (validator->has_chain) {
        link->flaw = FLAW_SECOND_FIRST;
        return true;
    }
    if (!check_signature(validator, link, NULL, err))
        return false;
    if (link->flaw == FLAW_NONE) {
        link->standing = OP_IN_FORCE;
        validator->has_chain = true;
    }
    return true;
}

/* Puts a link that is properly signed in force, unless it may not undo what it would. */
static void attach(struct plc_validator *validator, struct plc_link *link, size_t parent)
{
    struct plc_link *links = validator->links.items;

    if (parent != validator->latest)
        link->flaw = check_recovery(validator, link, &links[links[parent].child]);
    if (link->flaw != FLAW_NONE)
        return;
    for (size_t i = validator->latest; i != parent; i = links[i].parent)
        links[i].standing = OP_NULLIFIED;
    link->standing = OP_IN_FORCE;
    link->is_early = instant_compare(link->summary->time, links[parent].summary->time) <= 0;
    link->parent = parent;
    links[parent].child = (size_t)(link - links);
}

static bool validate_later(struct plc_validator *validator, struct plc_link *link,
                           struct error *err)
{
    const uint64_t *found = map_find(&validator->by_cid, summary_prev(link->summary));

    if (!found) {
        link->lacks_prev = true;
        link->flaw = FLAW_PREV_UNKNOWN;
        return true;
    }

    /* If the parent is not what it claims, there is no telling what its keys were. */
    const struct plc_link *parent = &validator->links.items[*found];
    link->lacks_prev = !parent->summary->ids_match;
    if (parent->standing == OP_NULLIFIED)
        link->flaw = FLAW_PREV_NULLIFIED;
    else if (parent->summary->is_tombstone)
        link->flaw = FLAW_PREV_TOMBSTONE;
    if (link->flaw != FLAW_NONE || link->lacks_prev)
        return true;
    if (!check_signature(validator, link, parent, err))
        return false;
    if (link->flaw == FLAW_NONE && parent->standing == OP_IN_FORCE)
        attach(validator, link, (size_t)*found);
    return true;
}

static bool validate(struct plc_validator *validator, size_t i, struct error *err)
{
    struct plc_link *link = &validator->links.items[i];
    bool added;

    link->standing = OP_REJECTED;
    link->turn = validator->turns++;
    if (link->flaw == FLAW_NONE &&
        !(link->summary->is_first ? validate_first : validate_later)(validator, link, err))
        return false;
    if (link->standing == OP_IN_FORCE)
        validator->latest = i;

    /* An invalid operation does not get to keep a valid operation's CID. */
    uint64_t *position = map_insert(&validator->by_cid, summary_cid(link->summary), &added, err);
    if (position && (added || link->standing == OP_IN_FORCE))
        *position = i;
    return position != NULL;
}

static bool make_ready(struct plc_validator *validator, size_t i, struct error *err)
{
    size_t *slot = array_push(&validator->ready, err);

    if (slot)
        *slot = i;
    return slot != NULL;
}

/* The directory exports by time, so an update that is dated no later than its prev may stand before
 * it. So may a sequenced one, since a mirror numbers by arrival. No other may. */
static bool release_waiting(struct plc_validator *validator, const struct plc_link *parent,
                            struct error *err)
{
    const struct plc_link *links = validator->links.items;

    if (map_count(&validator->waiting) == 0 || !parent->summary->ids_match)
        return true;

    uint64_t *list = map_insert(&validator->waiting, summary_cid(parent->summary), NULL, err);
    if (!list)
        return false;
    for (; *list != 0; *list = links[*list - 1].next_waiting) {
        size_t i = (size_t)*list - 1;
        bool is_early = instant_compare(links[i].summary->time, parent->summary->time) <= 0;

        if ((is_early || links[i].summary->is_sequenced) && !make_ready(validator, i, err))
            return false;
    }
    return true;
}

static bool wait_for_prev(struct plc_validator *validator, size_t i, struct error *err)
{
    struct plc_link *link = &validator->links.items[i];
    uint64_t *list = map_insert(&validator->waiting, summary_prev(link->summary), NULL, err);

    if (!list)
        return false;
    link->next_waiting = (size_t)*list;
    *list = i + 1;
    return true;
}

void plc_validator_start(struct plc_validator *validator, const struct plc_verdicts *verdicts)
{
    validator->verdicts = verdicts;
    validator->links.len = validator->ready.len = validator->latest = validator->turns = 0;
    validator->has_chain = false;
    map_clear(&validator->by_cid);
    map_clear(&validator->waiting);
}

bool plc_validator_add(struct plc_validator *validator, const struct plc_op_summary *summary,
                       struct error *err)
{
    size_t i = validator->links.len;
    struct plc_link *link = array_push(&validator->links, err);

    if (!link)
        return false;
    *link = (struct plc_link){ .summary = summary, .flaw = summary->flaw };
    if (link->flaw == FLAW_NONE && !summary->is_first &&
        !map_find(&validator->by_cid, summary_prev(summary)))
        return wait_for_prev(validator, i, err);

    bool ok = make_ready(validator, i, err);
    while (ok && validator->ready.len > 0) {
        i = validator->ready.items[--validator->ready.len];
        ok = validate(validator, i, err) &&
             release_waiting(validator, &validator->links.items[i], err);
    }
    return ok;
}

/* Those still waiting are judged by what stood before them. */
bool plc_validator_finish(struct plc_validator *validator, struct error *err)
{
    for (size_t i = 0; i < validator->links.len; i++) {
        struct plc_link *link = &validator->links.items[i];

        if (link->standing != OP_WAITING)
            continue;

        const uint64_t *parent = map_find(&validator->by_cid, summary_prev(link->summary));
        if (parent && *parent > i) {
            link->lacks_prev = true;
            link->flaw = FLAW_PREV_UNKNOWN;
        }
        if (!validate(validator, i, err))
            return false;
    }
    return true;
}

void plc_validator_free(void *validator)
{
    struct plc_validator *j = validator;

    for (size_t i = 0; i < KEY_CACHE_SIZE; i++) {
        buf_free(&j->keys[i].text);
        public_key_free(&j->keys[i].key);
    }
    free(j->links.items);
    free(j->ready.items);
    map_free(&j->by_cid);
    map_free(&j->waiting);
    hasher_free(&j->hasher);
}
