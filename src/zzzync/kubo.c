/* Kubo's RPC. It plays all three roles, and is the only service that can advertise on the DHT. */
#include <inttypes.h>
#include <stdio.h>

#include "service.h"

#define API "/api/v0/"

/* Of the events that routing commands give. */
enum {
    EVENT_ERROR = 3,
    EVENT_PROVIDER = 4,
    EVENT_VALUE = 5,
};

static const struct http_request COMMAND = { .method = "POST", .watch = "X-Stream-Error:" };

/* A node that is cut off refuses as it would a bad request, but a later run may fare better. */
static bool explain_refusal(struct error *err)
{
    if (strstr(err->message, "must be run in online mode")) {
        err->fault = &FAULT_NETWORK;
        return error_hint(err, "the node is offline. Start its daemon without --offline.");
    }
    if (strstr(err->message, "no connected peers") || strstr(err->message, "any peer in table")) {
        err->fault = &FAULT_NETWORK;
        return error_hint(err, "the node has no peer to tell. Publish again once it has one.");
    }
    return false;
}

/* Once a reply has begun with status 200, a failure can only come in a trailer. */
static bool succeeded(const struct service *s, struct error *err)
{
    if (!service_expect_route(s, err) || !service_expect_success(s, err))
        return explain_refusal(err);
    if (s->reply.watched.len == 0)
        return true;
    error_set(err, &FAULT_HTTP_REFUSED, "the node failed after it began to answer: %s",
              http_words(buf_slice(&s->reply.watched)).text);
    error_at(err, s->url.data);
    return explain_refusal(err);
}

/* Sends a command with a file. The boundary is the file's hash, which the file cannot hold. */
static bool send_file(struct service *s, struct slice file, const char *command,
                      const char *argument, struct error *err)
{
    struct http_request request = COMMAND;
    struct hasher hasher = { 0 };
    struct digest digest = { 0 };
    struct buf body = { 0 };
    struct buf type = { 0 };
    bool ok = hasher_sha256(&hasher, file, &digest, err);
    struct digest_hex boundary = digest_hex(&digest);

    buf_printf(&type, "multipart/form-data; boundary=%s", boundary.text);
    buf_printf(&body,
               "--%s\r\nContent-Disposition: form-data; name=\"file\"; filename=\"file\"\r\n"
               "Content-Type: application/octet-stream\r\n\r\n",
               boundary.text);
    buf_add(&body, file);
    buf_printf(&body, "\r\n--%s--\r\n", boundary.text);
    request.content_type = type.data;
    request.body = buf_slice(&body);
    ok = ok && buf_check(&type, err) && buf_check(&body, err);
    if (ok)
        ok = service_call(s, request, err, API "%s%s", command, argument) && succeeded(s, err);
    hasher_free(&hasher);
    buf_free(&body);
    buf_free(&type);
    return ok;
}

/* The first member of this name in any of the reply's objects. */
static struct json reply_member(const struct service *s, const char *key)
{
    struct slice rest = buf_slice(&s->reply.body);

    for (struct json object; json_take(&rest, &object);) {
        if (json_given(json_get(object, key)))
            return json_get(object, key);
    }
    return (struct json){ 0 };
}

static bool next_event(struct slice *rest, uint64_t wanted, struct json *event)
{
    uint64_t type;

    while (json_take(rest, event)) {
        if (json_u64(json_get(*event, "Type"), &type) && type == wanted)
            return true;
    }
    return false;
}

static bool names_cid(struct json text, struct slice cid)
{
    struct cid parsed;

    return cid_parse(json_spelling(text), &parsed) && slice_equal(cid_bytes(&parsed), cid);
}

/* A node without peers ends a search as if it had asked everyone. One that will not tell of its
 * peers, as a token may not allow it, is believed. */
static bool check_connected(struct service *s, struct error *err)
{
    struct json reply;
    struct json first;

    if (!service_call(s, COMMAND, err, API "swarm/peers"))
        return !service_error_is_fatal(err);

    struct slice rest = buf_slice(&s->reply.body);
    if (s->reply.status != 200 || !json_take(&rest, &reply))
        return true;

    struct json peers = json_get(reply, "Peers");
    struct json_iter iter = json_iterate(peers);
    if (peers.type == JSON_ARRAY && json_next(&iter, NULL, &first))
        return true;
    error_set(err, &FAULT_NETWORK, "the node has no peers, so it could ask nobody");
    return error_at(err, s->url.data);
}

static bool find(struct service *s, struct slice dcid, struct map *peers, struct error *err)
{
    /* Alone, a node still finds itself, which would pass for having nothing to pull. */
    if (!check_connected(s, err))
        return false;

    bool ok = service_call(s, COMMAND, err, API "routing/findprovs?arg=%s&num-providers=%d",
                           cid_text(dcid).text, ZZZYNC_PROVIDERS_MAX) &&
              succeeded(s, err);
    struct slice rest = buf_slice(&s->reply.body);
    struct json peer;

    for (struct json event; next_event(&rest, EVENT_PROVIDER, &event);) {
        struct json list = json_get(event, "Responses");

        for (struct json_iter iter = json_iterate(list);
             list.type == JSON_ARRAY && json_next(&iter, NULL, &peer);) {
            if (!service_add_peer(json_spelling(json_get(peer, "ID")), peers, err))
                return false;
        }
    }
    if (!ok)
        return false;
    return slice_trim(rest).len == 0 || service_reject(s, "is not JSON", err);
}

static bool identify(struct service *s, struct peer_id *self, struct error *err)
{
    if (!service_call(s, COMMAND, err, API "id") || !succeeded(s, err))
        return false;
    return peer_id_parse(json_spelling(reply_member(s, "ID")), self) ||
           service_reject(s, "has no PeerId", err);
}

/* A node announces only blocks that it has, so give it the one whose CID is the DCID. */
static bool advertise(struct service *s, const struct dcid *dcid, struct error *err)
{
    struct cid_text text = cid_text(cid_bytes(&dcid->cid));

    if (!send_file(s, slice_of(dcid->block, dcid->len),
                   "block/put?cid-codec=raw&mhtype=sha2-256&pin=true", "", err))
        return false;
    if (!names_cid(reply_member(s, "Key"), cid_bytes(&dcid->cid)))
        return service_reject(s, "does not name the DCID", err);
    if (!service_call(s, COMMAND, err, API "routing/provide?arg=%s", text.text))
        return false;
    if (s->reply.status == 404 &&
        !service_call(s, COMMAND, err, API "provide/once?arg=%s", text.text))
        return false;
    if (!succeeded(s, err))
        return false;
    return !json_given(reply_member(s, "Message")) ||
           service_reject(s, "is an error, despite its status", err);
}

static bool get_record(struct service *s, const struct peer_id *name, struct slice *record,
                       struct error *err)
{
    struct json event;

    *record = SLICE("");
    if (!service_call(s, COMMAND, err, API "routing/get?arg=/ipns/%s", peer_id_name(name).text))
        return false;
    if (!succeeded(s, err)) {
        const struct buf *said = s->reply.status == 200 ? &s->reply.watched : &s->reply.body;

        return service_says_no_record(slice_str(http_words(buf_slice(said)).text)) &&
               check_connected(s, err);
    }

    struct slice rest = buf_slice(&s->reply.body);
    if (next_event(&rest, EVENT_VALUE, &event))
        return service_decode_base64(s, json_get(event, "Extra"), record, err);
    if (slice_trim(rest).len > 0)
        return service_reject(s, "is not JSON", err);

    /* Silence, or a search that only met errors, does not show that the name is unused. */
    for (rest = buf_slice(&s->reply.body); next_event(&rest, EVENT_ERROR, &event);) {
        if (service_says_no_record(json_spelling(json_get(event, "Extra"))))
            return check_connected(s, err);
    }
    return service_reject(s, "has no record, and does not say that there is none", err);
}

/* Routing passes over an expired record. From 0.40 a node admits to one, but does not show it. */
static bool hides_expired(struct service *s, const struct peer_id *name, bool *hides,
                          struct error *err)
{
    if (!service_call(s, COMMAND, err, API "name/get?arg=%s&offline=true", peer_id_name(name).text))
        return false;
    *hides = s->reply.status == 500 &&
             strstr(http_words(buf_slice(&s->reply.body)).text, "record is expired");
    return true;
}

static bool put_record(struct service *s, const struct peer_id *name, struct slice record,
                       struct error *err)
{
    return send_file(s, record, "routing/put?arg=/ipns/", peer_id_name(name).text, err);
}

/* A node before 0.37 ignores the sequence, and a later one refuses 0. */
static bool publish_name(struct service *s, struct slice cid, uint64_t sequence, uint64_t lifetime,
                         struct error *err)
{
    char option[sizeof "&sequence=18446744073709551615"] = "";

    if (sequence > 0)
        snprintf(option, sizeof option, "&sequence=%" PRIu64, sequence);
    return service_call(s, COMMAND, err,
                        API "name/publish?arg=/ipfs/%s&key=self&lifetime=%" PRIu64 "s%s",
                        cid_text(cid).text, lifetime, option) &&
           succeeded(s, err);
}

static bool sign(struct service *s, const struct peer_id *self, struct slice cid, uint64_t sequence,
                 uint64_t lifetime, bool *too_low, struct error *err)
{
    struct peer_id named;
    bool ok = publish_name(s, cid, sequence, lifetime, err);

    *too_low = !ok && sequence > 0 && strstr(err->message, "sequence number must be greater");
    if (!ok)
        return false;
    if (!peer_id_parse(json_spelling(reply_member(s, "Name")), &named) ||
        !peer_id_equal(&named, self))
        return service_reject(s, "does not have the node's own name", err);
    return true;
}

static bool get_block(struct service *s, struct slice cid, struct error *err)
{
    struct http_request request = COMMAND;

    request.limit = IPLD_BLOCK_MAX;
    return service_call(s, request, err, API "block/get?arg=%s", cid_text(cid).text) &&
           succeeded(s, err);
}

static bool get_car(struct service *s, const struct zzzync_provider *provider, size_t limit,
                    struct error *err)
{
    struct http_request request = COMMAND;

    request.limit = limit;
    return service_call(s, request, err, API "dag/export?arg=%s",
                        cid_text(cid_bytes(&provider->replica)).text) &&
           succeeded(s, err);
}

/* A node that refuses a block may hang up on the rest, and then its words are lost. */
static bool explain_large_block(const block_list *blocks, struct error *err)
{
    bool refused = strstr(err->message, "over 1MiB") != NULL;

    if (!refused && err->fault != &FAULT_NETWORK)
        return false;
    for (size_t i = 0; i < blocks->len; i++) {
        struct block block = blocks->items[i];

        if (block.data.len <= IPLD_BLOCK_PORTABLE)
            continue;
        if (refused) {
            err->fault = &FAULT_IPLD_LARGE;
            error_prefix(err, "block %s has %zu bytes", cid_text(block.cid).text, block.data.len);
        }
        return error_hint(err, "Kubo before 0.40 refuses a block over 1 MiB, and this log has one. "
                               "Upgrade the node, or publish with --folder.");
    }
    return false;
}

static bool upload(struct service *s, const struct upload *replica, struct error *err)
{
    struct slice root = cid_bytes(&replica->provider->replica);

    if (!send_file(s, replica->car, "dag/import?pin-roots=true", "", err))
        return explain_large_block(&replica->blocks->blocks, err);

    struct json pinned = reply_member(s, "Root");
    struct slice failure = json_spelling(json_get(pinned, "PinErrorMsg"));
    if (!names_cid(json_get(json_get(pinned, "Cid"), "/"), root))
        return service_reject(s, "does not name the replica's root", err);
    if (failure.len == 0)
        return true;
    error_set(err, &FAULT_HTTP_REFUSED, "the node could not pin the replica: %s",
              http_words(failure).text);
    return error_at(err, s->url.data);
}

const struct service_kind KUBO = {
    &(const struct advertiser){ find, identify, advertise },
    &(const struct namer){ get_record, put_record, sign, hides_expired },
    &(const struct host){ .get_block = get_block, .get_car = get_car, .upload = upload },
};
