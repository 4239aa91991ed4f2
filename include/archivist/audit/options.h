/* options.h: what an audit is asked to do, and what it tells of each archive and of the whole. */
#ifndef ARCHIVIST_AUDIT_OPTIONS_H
#define ARCHIVIST_AUDIT_OPTIONS_H

#include "archivist/audit/archive.h"
#include "archivist/audit/attestation.h"
#include "archivist/core/hash/shard.h"

enum {
    AUDIT_HISTORY_MAX = 32
};

/* Oldest first. */
struct audit_history {
    struct audit_check {
        struct instant time;
        enum status status;
    } checks[AUDIT_HISTORY_MAX];
    size_t count;
};

/* How an archive stands at the end of its turn. */
struct audit_outcome {
    const struct audit_archive *archive; /* NULL for findings that concern no one archive */
    enum status status;                  /* of its findings */
    bool checked_now;
    bool overdue; /* it is due, and was left for a later run */

    struct audit_history history; /* this run's check included */
    struct audit_facts facts;     /* of the last check */

    /* NULL unless they are wanted, and the archive has just been found to agree with itself. */
    const struct fingerprint *fingerprint;
};

struct audit_attesting {
    const struct attestations *set; /* to hold each archive to, or NULL */
    const char *log;                /* the absolute path of the one archive that needs none */
    const char *name;               /* in place of each path that is searched, or NULL */
    bool is_renewal;                /* the archives are to be attested anew, whatever they are */
};

struct audit_options {
    unsigned jobs;
    bool sequential; /* one file at a time, front to back */
    struct medium *medium;
    size_t block_size;               /* of a tape, or 0 */
    unsigned algorithms;             /* HASH_BITs that a stream is known to need, or 0 */
    struct bag_profiling *profiling; /* to hold bags to a profile, or NULL */
    struct shard shard;
    bool fingerprints;                /* are wanted, which may cost a further digest of each file */
    struct audit_attesting attesting; /* needs them */

    const char *state;         /* the file that remembers results, or NULL */
    const char *job;           /* what the state calls this audit; NULL for "verify" */
    const char *store;         /* if the audit is of one store alone, its path */
    const char *const *forget; /* paths or items to drop from the state first */
    size_t forget_count;
    const uint64_t *older_than; /* seconds; NULL to finish the pass under way, or begin one */
    const uint64_t *max_time;   /* seconds after which no further archive is begun, or NULL */
    bool all_due;               /* without `older_than`: whether or not a pass is under way */

    const char *report; /* a file to write, or NULL */
    bool replace_report;
    bool only_merges; /* the results of other audits, and reads nothing */

    /* May be NULL. Each outcome follows its own findings. */
    void (*on_outcome)(void *context, const struct audit_outcome *outcome);
    void *context;
};

struct audit_totals {
    uint64_t archives, checked; /* in scope, and of those read in this run */
    uint64_t remaining;         /* due, but left for a later run */
    uint64_t faulty;            /* now, or when last checked */
    uint64_t errors;
    uint64_t bundles, files, bytes; /* read */
};

#endif
