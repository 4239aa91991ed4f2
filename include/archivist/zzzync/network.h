/* network.h: advertises and finds replicas through any combination of services. A replica is a set
 * of blocks under one root; what they mean is the caller's business. */
#ifndef ARCHIVIST_ZZZYNC_NETWORK_H
#define ARCHIVIST_ZZZYNC_NETWORK_H

#include "archivist/core/net/http.h"
#include "archivist/ipld/block.h"
#include "archivist/ipld/cbor.h"
#include "archivist/zzzync/record.h"
#include "archivist/zzzync/sequences.h"

enum zzzync_kind {
    ZZZYNC_KUBO,
    ZZZYNC_ROUTER,
    ZZZYNC_W3NAME,
    ZZZYNC_FOLDER,
    ZZZYNC_GATEWAY,
    ZZZYNC_KINDS,
};

/* What the caller knows about its blocks. */
struct zzzync_format {
    /* Visits what a block needs, if it is one of the caller's. Of any other, every link is
     * followed. */
    bool (*links)(struct slice data, bool *is_ours, link_visitor *visit, void *context,
                  struct error *err);

    /* Adds the PeerId of each writer that a manifest names. */
    bool (*writers)(struct block manifest, struct map *peers, struct error *err);
};

/* Zero it, then set the first members. It must not move once it has services. */
struct zzzync_network {
    struct reporter *reporter;
    const struct zzzync_format *format;
    struct http_options http;
    double max_time; /* seconds that one service may take over one thing */
    size_t max_size; /* bytes that may be fetched for one replica */

    ARRAY(struct service) services;
    struct cid manifest;
    struct dcid dcid;
};

/* Borrows the address, which is a URL or the path of a folder, and the bearer token for it, which
 * may be NULL. */
bool zzzync_network_add(struct zzzync_network *network, enum zzzync_kind kind, const char *address,
                        const char *token, struct error *err);

/* Says which log is meant. Call it before any of the jobs below. */
bool zzzync_network_set_log(struct zzzync_network *network, struct slice manifest,
                            struct error *err);
void zzzync_network_free(struct zzzync_network *network);

/* Gives the i-th service a fresh allowance of time. NULL after the last. */
struct service *zzzync_network_service(struct zzzync_network *network, size_t i);

struct zzzync_provider {
    struct peer_id peer;
    struct cid replica;
    uint64_t sequence;
    struct instant validity;
};

struct zzzync_publish_job {
    const block_list *blocks; /* the manifest among them */
    const struct map *heads;  /* the CIDs of those that lead to all the entries */
    struct signer *signer;    /* NULL to have the node sign */
    struct zzzync_sequences *sequences;
    uint64_t lifetime; /* 0 for the default of the services used */
    bool force;
};

/* Uploads, names and advertises. Unless forced, it replaces no replica that has more than ours.
 * A further namer that fails is reported, and the rest goes on. */
bool zzzync_publish(struct zzzync_network *network, const struct zzzync_publish_job *job,
                    struct zzzync_provider *result, struct error *err);

/* Calls `visit` for each provider that has a valid record. The others are warnings; but having none
 * is a failure. If `visit` fails, that too is a warning about the provider.
 *
 * If `names` has any PeerIds, they are the providers, and each that is of no use is an error.
 * `names` and `sequences` may be NULL. */
typedef bool zzzync_visitor(void *context, const struct zzzync_provider *provider,
                            struct error *err);
bool zzzync_discover(struct zzzync_network *network, const struct map *names,
                     struct zzzync_sequences *sequences, zzzync_visitor *visit, void *context,
                     struct error *err);

struct zzzync_pull_job {
    const struct map *names;
    const block_list *held; /* what we would publish, and so need not fetch; may be empty */
    struct zzzync_sequences *sequences;

    /* Takes a whole replica, each block of which matches its CID, or says what is wrong with it. */
    bool (*accept)(void *context, const struct block_set *blocks, struct error *err);
    void *context;
};

/* Discovers and fetches. Counts the providers whose replicas were accepted, or held already. */
bool zzzync_pull(struct zzzync_network *network, const struct zzzync_pull_job *job,
                 uint64_t *providers, struct error *err);

#endif
