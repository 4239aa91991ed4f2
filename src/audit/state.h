/* state.h: what earlier audits found. specs/audit-state.md describes the file. */
#ifndef ARCHIVIST_AUDIT_STATE_H
#define ARCHIVIST_AUDIT_STATE_H

#include "archivist/audit/options.h"
#include "archivist/core/fs/staged.h"
#include "archivist/core/map.h"

/* A zeroed state is closed: it knows nothing, and remembers nothing. The file is written anew only
 * when there is a result to record. */
struct audit_state {
    ARRAY(struct audit_record) records;
    bool in_pass;
    struct instant pass_began;
    bool changed; /* the file lacks something of the above */

    struct json last_run; /* as it was read; see last_run.h */
    struct buf run;       /* the same of this run */

    struct map keys;  /* to positions in `records` */
    struct buf text;  /* as it was read */
    struct buf store; /* if it is the state of one store: its real path, which records then omit */
    struct path path;
    struct dir dir;
    struct file old; /* holds the lock until the journal does */
    bool may_append;
    struct staged journal;
    struct buf line;
    double synced;
};

/* Locks and reads the file, creating it if need be, and drops what is to be forgotten. */
bool audit_state_open(struct audit_state *state, const struct audit_options *options,
                      struct reporter *reporter, struct error *err);

/* Only reads it. The state has its records, and stays closed. */
bool audit_state_read(struct audit_state *state, const char *path, struct error *err);

static inline bool audit_state_is_open(const struct audit_state *state)
{
    return state->dir.is_open;
}

/* Whether no result has been recorded since it was opened. */
static inline bool audit_state_is_untouched(const struct audit_state *state)
{
    return state->old.is_open;
}

/* What tells one record from another. Good until the next call on the state. */
struct slice audit_state_key(struct audit_state *state, const char *path, struct slice item,
                             const char *format);

/* NULL if there is none. */
struct audit_record *audit_state_find(struct audit_state *state, const char *path,
                                      struct slice item, const char *format);

/* Appends to the file, where the next run finds it. */
bool audit_state_put(struct audit_state *state, const struct audit_record *record,
                     struct error *err);

/* Makes all that was put or changed durable. With `end_pass`, no pass is then under way. */
bool audit_state_commit(struct audit_state *state, bool end_pass, struct error *err);

/* Makes state->run durable, as the latest. */
bool audit_state_put_run(struct audit_state *state, struct error *err);
void audit_state_close(struct audit_state *state);

#endif
