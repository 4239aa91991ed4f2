/* service.h: the three roles that a service may play, and what all services share.
 * Nothing that a service gives has been checked, and it is good until its next call. */
#ifndef ARCHIVIST_ZZZYNC_SERVICE_H
#define ARCHIVIST_ZZZYNC_SERVICE_H

#include "archivist/core/fs/dir.h"
#include "archivist/core/json/json.h"
#include "archivist/zzzync/network.h"

#define TYPE_RECORD "application/vnd.ipfs.ipns-record"

/* A replica on its way to a host. */
struct upload {
    const struct zzzync_provider *provider;
    struct slice car;
    const struct block_set *blocks; /* those in the CAR, but for the index */
};

struct advertiser {
    /* Adds the providers' PeerIds, even those that came before a failure. */
    bool (*find)(struct service *s, struct slice dcid, struct map *peers, struct error *err);

    /* Both or neither. A node can advertise no peer but itself. */
    bool (*identify)(struct service *s, struct peer_id *self, struct error *err);
    bool (*advertise)(struct service *s, const struct dcid *dcid, struct error *err);
};

struct namer {
    /* The record is empty if there is none. */
    bool (*get)(struct service *s, const struct peer_id *name, struct slice *record,
                struct error *err);

    /* Either may be NULL. The second signs with the node's own key, and a `sequence` of 0 leaves
     * that to the node. It sets *too_low if it fails because the node's own record is further on.
     */
    bool (*put)(struct service *s, const struct peer_id *name, struct slice record,
                struct error *err);
    bool (*sign)(struct service *s, const struct peer_id *self, struct slice cid, uint64_t sequence,
                 uint64_t lifetime, bool *too_low, struct error *err);

    /* May be NULL. After `get` gave nothing: whether that was because the record has expired. */
    bool (*hides_expired)(struct service *s, const struct peer_id *name, bool *hides,
                          struct error *err);
};

struct host {
    /* Both fill s->reply. The first is NULL if the host has whole replicas only. */
    bool (*get_block)(struct service *s, struct slice cid, struct error *err);
    bool (*get_car)(struct service *s, const struct zzzync_provider *provider, size_t limit,
                    struct error *err);

    /* Either may be NULL. The first comes before the name is looked at, and keeps others who would
     * publish under it away until the service is freed. */
    bool (*claim)(struct service *s, const struct peer_id *name, struct error *err);
    bool (*upload)(struct service *s, const struct upload *upload, struct error *err);
};

/* A role that it does not play is NULL. */
struct service_kind {
    const struct advertiser *advertiser;
    const struct namer *namer;
    const struct host *host;
};

extern const struct service_kind KUBO, ROUTER, W3NAME, FOLDER, FOLDER_URL, GATEWAY;

struct service {
    const struct service_kind *kind;
    const struct zzzync_network *network;
    struct slice base;
    struct http *http;            /* NULL for a folder that is here */
    struct dir log_dir, name_dir; /* in such a folder, once a name has been claimed */
    double deadline;
    bool skipped; /* of a publication, since it could not say what the name has */
    struct http_reply reply;
    struct buf url, scratch;
};

/* Sends a request to a path below the service's URL. Succeeds with any status not worth a retry. */
bool service_call(struct service *s, struct http_request request, struct error *err,
                  const char *path, ...) PRINTF_LIKE(4);

/* Fails unless the status is 2xx, with the server's own words if it gave any. */
bool service_expect_success(const struct service *s, struct error *err);

/* Fails if a 404 is of the API itself, and so says nothing of what was asked for. */
bool service_expect_route(const struct service *s, struct error *err);

/* Whether a refusal says that routing finished its search in vain. */
bool service_says_no_record(struct slice message);

/* Fails, saying that the reply `problem` ("has no ID"). */
bool service_reject(const struct service *s, const char *problem, struct error *err);

/* Adds the peer that a text names, if it names one and there is room. */
bool service_add_peer(struct slice text, struct map *peers, struct error *err);

/* From a reply that is the record itself. Any other type of reply means that there is none. */
bool service_take_record(const struct service *s, struct slice *record, struct error *err);

/* Decodes a JSON string in padded base64. */
bool service_decode_base64(struct service *s, struct json value, struct slice *bytes,
                           struct error *err);

/* Whether an error would only repeat itself with the next service or provider. */
bool service_error_is_fatal(const struct error *err);

#endif
