/* state.h: plc_state.json, which has what the plcbundle format has no place for. Other tools leave
 * it alone, so it may be absent or out of date. specs/plcbundle.md describes it. */
#ifndef ARCHIVIST_PLC_REPO_STATE_H
#define ARCHIVIST_PLC_REPO_STATE_H

#include "archivist/core/fs/file.h"
#include "archivist/plc/plc.h"
#include "archivist/plc/repo/sequence.h"

/* The operations that a writer has committed. */
struct plc_commit {
    uint64_t mempool; /* its number; 0 if there is no such commit */
    uint64_t size;    /* of its lines, which may have been sealed since */
    uint32_t crc;     /* of the same */
    struct plc_sequence sequence;
};

/* A zeroed state is that of an archive without the file. */
struct plc_state {
    uint64_t generation; /* counts the saves */
    struct plc_commit commit;

    /* Each announces a step before it is taken, so that a crash within it can be understood. */
    struct plc_commit next; /* applies if the mempool has been replaced by this one */
    bool appending;         /* what follows the commit in its mempool does not count */
    uint64_t rolling_back;  /* if not 0, the bundles after the commit, up to this one, are to go */

    /* How many operations there were before some went missing; 0 once a sync has caught up. */
    uint64_t once_held;

    int64_t settle; /* the age, in milliseconds, by which `settled` was judged */

    /* Milliseconds since 1970, or 0. */
    int64_t settled;   /* up to this createdAt, the directory need not be read again */
    int64_t imported;  /* when operations that no sync of ours read were taken from the directory */
    int64_t caught_up; /* when a sync last reached the directory's end, by our clock */
};

static inline bool plc_state_has_lost(const struct plc_state *state)
{
    return state->commit.sequence.count < state->once_held;
}

/* Replaces *state. An absent file is no failure. */
bool plc_state_load(struct plc_state *state, const struct dir *dir, struct error *err);

/* The same from a file's text. After a failure the state may only be freed or read anew. */
bool plc_state_parse(struct plc_state *state, struct slice text, struct error *err);

/* Appends the text of the file. */
void plc_state_text(const struct plc_state *state, struct buf *out);

/* Replaces the file, durably. */
bool plc_state_save(struct plc_state *state, const struct dir *dir, struct error *err);

/* Empties `next`, and gives its sequence. */
struct plc_sequence *plc_state_begin_next(struct plc_state *state);

/* Makes `next` the commit, in memory. */
void plc_state_advance(struct plc_state *state);

void plc_state_free(struct plc_state *state);

#endif
