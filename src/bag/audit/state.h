/* state.h: what earlier audits found. specs/bendo.md describes the file. */
#ifndef ARCHIVIST_BAG_AUDIT_STATE_H
#define ARCHIVIST_BAG_AUDIT_STATE_H

#include "archivist/bag/audit/options.h"
#include "archivist/core/fs/staged.h"
#include "archivist/core/map.h"

struct bag_record {
    struct instant checked;
    enum status status;
    struct buf fault; /* the first error's words */

    /* The highest bundle ever seen, and its item-info.json if that was intact. */
    uint64_t newest;
    struct sha256 description;
    bool lost; /* that bundle went missing, so that its absence is never again a deletion's doing */
    bool forgotten;
};

/* A zeroed state is closed: it knows nothing, and remembers nothing. */
struct bag_state {
    struct map ids; /* in the order of `records` */
    ARRAY(struct bag_record) records;
    struct buf store; /* the real path of the store that the results are of */
    bool in_pass;
    struct instant pass_began;

    struct path path;
    struct dir dir;
    struct staged journal;
    struct buf line;
    double synced;
};

/* Locks and reads the file, creating it if need be, and writes it anew without what is outdated
 * and without the items to forget. */
bool bag_state_open(struct bag_state *state, const struct bag_audit_options *options,
                    struct reporter *reporter, struct error *err);

/* NULL if there is none. */
const struct bag_record *bag_state_find(const struct bag_state *state, struct slice id);

/* Each appends to the file, where the next run finds it. */
bool bag_state_put(struct bag_state *state, struct slice id, const struct bag_record *record,
                   struct error *err);
bool bag_state_set_pass(struct bag_state *state, bool under_way, struct error *err);

bool bag_state_sync(struct bag_state *state, struct error *err);
void bag_state_close(struct bag_state *state);

#endif
