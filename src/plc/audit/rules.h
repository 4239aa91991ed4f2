/* rules.h: validates one DID's operations, in their order. specs/plcbundle.md states the rules. */
#ifndef ARCHIVIST_PLC_AUDIT_RULES_H
#define ARCHIVIST_PLC_AUDIT_RULES_H

#include "archivist/plc/audit/options.h"
#include "op_summary.h"

enum {
    KEY_CACHE_SIZE = 512
};

/* What one thread needs. A zeroed validator is valid. */
struct plc_validator {
    ARRAY(struct plc_link) links;
    struct map by_cid;
    size_t latest; /* the link at the end of the chain */
    bool has_chain;

    /* A few hosts' keys sign most operations, and unpacking a key is a seventh of the work. */
    struct cached_key {
        struct buf text;
        struct public_key key;
        bool usable;
    } keys[KEY_CACHE_SIZE];
};

/* Begins a DID. */
void plc_validator_start(struct plc_validator *validator);

/* The summary must last until the next start. With `gaps`, some operations could not be read. Adds
 * to the counts of signatures, and of nullified and unfounded operations. */
bool plc_validator_next(struct plc_validator *validator, const struct plc_op_summary *summary,
                        bool gaps, struct plc_audit_result *counts, enum plc_flaw *flaw,
                        struct error *err);

/* Takes void * to serve as a pool's free_worker. */
void plc_validator_free(void *validator);

/* Fails with the flaw's fault and words. */
bool plc_flaw_explain(enum plc_flaw flaw, struct error *err);

#endif
