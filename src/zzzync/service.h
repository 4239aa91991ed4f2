/* service.h: the three roles that a service may play, and what all services share.
 * Nothing that a service gives has been checked, and it is good until its next call. */
#ifndef ARCHIVIST_ZZZYNC_SERVICE_H
#define ARCHIVIST_ZZZYNC_SERVICE_H

#include "archivist/core/json/json.h"
#include "archivist/core/map.h"
#include "archivist/core/net/http.h"
#include "archivist/ipld/peer_id.h"
#include "archivist/zzzync/zzzync.h"

#define TYPE_RECORD "application/vnd.ipfs.ipns-record"

struct service;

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

    /* Either may be NULL. The second signs with the node's own key. */
    bool (*put)(struct service *s, const struct peer_id *name, struct slice record,
                struct error *err);
    bool (*sign)(struct service *s, const struct peer_id *self, struct slice cid, uint64_t lifetime,
                 struct error *err);
};

struct host {
    bool (*get_block)(struct service *s, struct slice cid, struct error *err); /* into s->reply */
    bool (*get_car)(struct service *s, struct slice root, size_t limit,
                    struct error *err); /* likewise */
    bool (*upload)(struct service *s, struct slice root, struct slice car,
                   struct error *err); /* may be NULL */
};

/* A role that it does not play is NULL. */
struct service_kind {
    const struct advertiser *advertiser;
    const struct namer *namer;
    const struct host *host;
};

extern const struct service_kind KUBO, ROUTER, W3NAME, GATEWAY;

struct service {
    const struct service_kind *kind;
    struct slice base;
    struct http *http;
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

/* Fails, saying that the reply `problem` ("has no ID"). */
bool service_reject(const struct service *s, const char *problem, struct error *err);

/* Adds the peer that a JSON object's "ID" names, if it names one and there is room. */
bool service_add_peer(struct json object, struct map *peers, struct error *err);

/* From a reply that is the record itself. Any other type of reply means that there is none. */
bool service_take_record(const struct service *s, struct slice *record, struct error *err);

/* Decodes a JSON string in padded base64. */
bool service_decode_base64(struct service *s, struct json value, struct slice *bytes,
                           struct error *err);

/* Whether an error would only repeat itself with the next service or provider. */
bool service_error_is_fatal(const struct error *err);

#endif
