/* rules.h: validates one DID's operations, for the audit and for resolution alike.
 * specs/plcbundle.md states the rules. */
#ifndef ARCHIVIST_PLC_DIDS_RULES_H
#define ARCHIVIST_PLC_DIDS_RULES_H

#include "verdicts.h"

enum {
    KEY_CACHE_SIZE = 512
};

enum plc_standing {
    OP_WAITING, /* not validated yet */
    OP_IN_FORCE,
    OP_NULLIFIED,
    OP_REJECTED, /* it has a flaw, or builds on an operation that has one */
};

/* An operation, and what validation made of it. */
struct plc_link {
    const struct plc_op_summary *summary;
    enum plc_standing standing;
    enum plc_flaw flaw;
    bool lacks_prev;  /* no operation is what its `prev` names, though one may claim to be */
    bool is_early;    /* it is dated at or before its prev */
    bool has_verdict; /* which the cache lacks */
    struct plc_verdict verdict;
    uint32_t signatures; /* keys that were tried */

    size_t turn;   /* in the order of validation, in which an accepted link follows its prev */
    size_t signer; /* the key's place among those of its parent */
    struct slice signing_key; /* empty if none is known */
    size_t parent, child;     /* while it is in force */
    size_t next_waiting;      /* for the same prev, counted from 1; 0 at the end */
};

static inline bool plc_link_is_accepted(const struct plc_link *link)
{
    return link->standing == OP_IN_FORCE || link->standing == OP_NULLIFIED;
}

/* What one thread needs. A zeroed validator is valid. */
struct plc_validator {
    ARRAY(struct plc_link) links; /* in the order added */
    size_t latest;                /* the link at the end of the chain, if there is one */
    bool has_chain;
    size_t turns;

    const struct plc_verdicts *verdicts;
    struct map by_cid;
    struct map waiting; /* from a prev that is yet to come, to a list of links */
    ARRAY(size_t) ready;
    struct hasher hasher;

    /* A few hosts' keys sign most operations, and unpacking a key is a seventh of the work. */
    struct cached_key {
        struct buf text;
        struct public_key key;
        bool usable;
    } keys[KEY_CACHE_SIZE];
};

/* Begins a DID. The verdicts, and each summary, must last until the next start. */
void plc_validator_start(struct plc_validator *validator, const struct plc_verdicts *verdicts);

/* Takes the DID's operations in the archive's order. A flaw is no failure. */
bool plc_validator_add(struct plc_validator *validator, const struct plc_op_summary *summary,
                       struct error *err);

/* After this, no link is waiting, and none changes. */
bool plc_validator_finish(struct plc_validator *validator, struct error *err);

/* Takes void * to serve as a pool's free_worker. */
void plc_validator_free(void *validator);

/* Fails with the flaw's fault and words, which name the operation. */
bool plc_flaw_explain(enum plc_flaw flaw, const struct plc_op_summary *summary, struct error *err);

#endif
