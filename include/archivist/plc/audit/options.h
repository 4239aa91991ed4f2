/* options.h: what an audit is given, and what it gives back. */
#ifndef ARCHIVIST_PLC_AUDIT_OPTIONS_H
#define ARCHIVIST_PLC_AUDIT_OPTIONS_H

#include "archivist/core/hash/shard.h"
#include "archivist/core/map.h"
#include "archivist/core/report.h"
#include "archivist/core/stream/stream.h"

struct plc_invalid {
    const char *log; /* its name, or NULL in an archive */
    uint64_t bundle; /* 0 in a log; past the last one in the mempool */
    uint64_t position;
    struct slice did, cid;
    const struct fault *fault;
};

struct plc_audit_options {
    const char *dir;
    const char *const *dids; /* only these */
    size_t did_count;
    struct reader *log; /* audit this instead of an archive; may be NULL */
    const char *log_name;

    /* Only what has come since the last such audit of the whole archive, whose invalid operations
     * are reported again unless `only_new_findings`. Keeps the verdicts. */
    bool incremental, only_new_findings;

    struct shard shard;
    const struct map *ignored; /* CIDs whose faults are only counted */
    const char *temp_dir;
    unsigned jobs;
    struct medium *medium;

    void (*on_invalid)(void *context, const struct plc_invalid *invalid); /* may be NULL */
    void *context;
};

struct plc_audit_result {
    uint64_t operations, dids, signatures; /* the last counts each key tried */
    uint64_t nullified, invalid, ignored;
    uint64_t unfounded; /* not at fault, but built on one that is invalid or unreadable */
    uint64_t earlier;   /* operations that an incremental audit could pass over */
    bool has_gaps;      /* some operations could not be read */
};

/* Adds the counts, except for `earlier`, which is no sum. */
static inline void plc_audit_result_add(struct plc_audit_result *total,
                                        const struct plc_audit_result *part)
{
    total->operations += part->operations;
    total->dids += part->dids;
    total->signatures += part->signatures;
    total->nullified += part->nullified;
    total->invalid += part->invalid;
    total->ignored += part->ignored;
    total->unfounded += part->unfounded;
}

#endif
