/* mirror.h: the jobs between an archive and another copy of it. */
#ifndef ARCHIVIST_PLC_MIRROR_MIRROR_H
#define ARCHIVIST_PLC_MIRROR_MIRROR_H

#include "archivist/plc/sync/options.h"

enum {
    PLC_DOWNLOADS_DEFAULT = 4,
    PLC_DOWNLOADS_MAX = 16,
};

/* Adds the bundles that the mirror at `url` has beyond ours; result->sealed counts them. Each is
 * verified before it is stored. Refuses a mirror whose chain parts from ours. */
bool plc_clone(const struct plc_sync_options *options, const char *url, struct reporter *reporter,
               struct plc_sync_result *result, struct error *err);

/* Replaces missing and damaged bundles, and counts them in result->sealed. Reports those that it
 * cannot. */
bool plc_repair(const struct plc_sync_options *options, const char *url, struct reporter *reporter,
                struct plc_sync_result *result, struct error *err);

enum plc_difference_kind {
    PLC_MISSING, /* from our archive */
    PLC_EXTRA,   /* in it */
    PLC_REORDERED,
    PLC_RESPELLED,
    PLC_ALTERED,
    PLC_DIFFERENCE_KINDS,
};

const char *plc_difference_name(enum plc_difference_kind kind);

#define PLC_ABSENT UINT64_MAX

struct plc_difference {
    enum plc_difference_kind kind;
    const char *detail; /* or NULL */
    struct slice did, cid, created_at;
    uint64_t ordinals[2]; /* in our archive and in the other, or PLC_ABSENT */
};

struct plc_compare_options {
    const char *dir, *other; /* the second may be a URL */
    struct http_options http;
    void (*on_difference)(void *context, const struct plc_difference *difference);
    void *context;
};

struct plc_compare_result {
    uint64_t bundles, other_bundles;
    uint64_t common; /* bundles before the chains part, or one ends */
};

/* Goes by the two indexes as far as they agree, and by the operations from there until either
 * archive ends. Any differences add up to one finding. */
bool plc_compare(const struct plc_compare_options *options, struct reporter *reporter,
                 struct plc_compare_result *result, struct error *err);

struct plc_completeness_options {
    const char *dir, *directory; /* the second is a base URL */
    uint64_t after;              /* the seq to start after */
    struct http_options http;
};

struct plc_completeness_result {
    bool started;
    uint64_t held, missing;
    uint64_t behind;   /* newer than the archive's end; the walk stops after a page of such */
    uint64_t seq;      /* the archive holds every operation after options->after, up to this one */
    uint64_t last_seq; /* of the last operation read */
};

/* Walks a directory's sequenced export, and reports each operation that the archive lacks. Once
 * `started` is set, the result is true after a failure too. */
bool plc_check_completeness(const struct plc_completeness_options *options,
                            struct reporter *reporter, struct plc_completeness_result *result,
                            struct error *err);

/* What a rollback is to remove. */
struct plc_rollback_plan {
    struct plc_range bundles; /* empty if last < first */
    uint64_t bytes, mempools;
    struct digest head; /* afterwards */
};

/* Keeps the first `keep` bundles. `confirm` is called under the lock, before anything changes,
 * unless there is nothing to remove. */
typedef bool plc_confirmer(void *context, const struct plc_rollback_plan *plan, struct error *err);
bool plc_rollback(const char *path, uint64_t keep, plc_confirmer *confirm, void *context,
                  struct plc_rollback_plan *plan, struct error *err);

#endif
