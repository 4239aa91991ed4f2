/* fetch.h: gets the blocks of one replica from hosts, which are not trusted: a block counts only if
 * it matches its CID. A CAR is only a quick way to get most of them. */
#ifndef ARCHIVIST_ZZZYNC_FETCH_H
#define ARCHIVIST_ZZZYNC_FETCH_H

#include "service.h"

/* Zero it, then set the first members. What one host has sent need not come from the next. */
struct fetch {
    struct zzzync_network *network;
    const struct zzzync_provider *provider;

    struct service *host;
    size_t budget;     /* what this host may still cost */
    bool has_car;      /* it has been asked for one */
    struct error flaw; /* why a block may be missing from that */
    struct block_set received;
    struct hasher hasher;
};

/* Runs `job` with one host after another, until it succeeds, or fails in a way that no host can
 * change. The network must have a host. */
bool fetch_from_hosts(struct fetch *f, bool (*job)(void *context, struct error *err), void *context,
                      struct error *err);

/* The rest is for such a job. Blocks are good until the fetch is freed. */
bool fetch_block(struct fetch *f, struct slice cid, struct block *block, struct error *err);

/* The root, unless it shows that the replica is of another log, or has a layout that is not ours.
 */
bool fetch_root(struct fetch *f, struct block *root, struct error *err);

/* Asks for the whole replica at once. It is no failure if less comes. */
bool fetch_ahead(struct fetch *f, struct error *err);

/* Counts memory against the host's budget. */
bool fetch_charge(struct fetch *f, size_t bytes, struct error *err);

/* Fails with FAULT_ZZZYNC_UNRELATED. */
bool fetch_reject_unrelated(const struct fetch *f, struct error *err);
void fetch_free(struct fetch *f);

#endif
