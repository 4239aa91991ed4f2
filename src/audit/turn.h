/* turn.h: all that one audit holds, and the turns in which it deals with archives. */
#ifndef ARCHIVIST_AUDIT_TURN_H
#define ARCHIVIST_AUDIT_TURN_H

#include "report.h"
#include "state.h"

struct audit {
    struct reporter reporter; /* passes findings on to `to`, and adds up those of one turn */
    struct reporter *to;
    const struct audit_options *options;
    struct audit_state state;
    struct audit_report report;
    struct audit_totals totals;

    ARRAY(struct audit_archive) archives;
    struct map keys;     /* theirs in the state, if there is one, to their positions */
    struct map covered;  /* absolute paths, with whether all below them was searched */
    struct map left_out; /* absolute paths that a search passed over on purpose */
    ARRAY(struct audit_source {
        void *source;
        void (*release)(void *source);
    })
    sources;

    struct buf remarks; /* for the state: the outcomes that no record shows */
    bool found_nothing_here;
    struct instant began;
    double started;           /* the same, on the monotonic clock */
    bool has_begun;           /* an archive */
    uint64_t unassured_reads; /* before the present group of archives */

    /* The turn under way. */
    enum status status;
    struct buf first_fault;
    struct fingerprint fingerprint;
    struct buf fault_json, history_json, attested_json;
};

/* The archive of which this is a repeat. */
const struct audit_archive *audit_original(struct audit *audit, const struct audit_archive *repeat);

/* Has the state say that the run has begun, or with `has_ended` how it went. */
bool audit_record_run(struct audit *audit, bool has_ended, struct error *err);

/* Fills in audit->reporter. */
void audit_start_turns(struct audit *audit);

/* Ends the turn of an archive that was not read, or with NULL of findings that concern none. */
void audit_end_turn(struct audit *audit, const struct audit_archive *archive);

/* Says what is known against an archive that was not read, and ends its turn. */
void audit_account_for(struct audit *audit, const struct audit_archive *archive);

#endif
