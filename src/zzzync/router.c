/* A Delegated Routing V1 server, which finds providers, and stores and returns IPNS records. */
#include "service.h"

#define API "/routing/v1/"

static bool find(struct service *s, struct slice dcid, struct map *peers, struct error *err)
{
    const struct http_request request = { .accept = "application/x-ndjson, application/json" };
    struct json value = { 0 };
    struct json peer;

    if (!service_call(s, request, err, API "providers/%s", cid_text(dcid).text))
        return false;
    if (s->reply.status == 404)
        return service_expect_route(s, err);
    if (!service_expect_success(s, err))
        return false;

    struct slice rest = buf_slice(&s->reply.body);
    bool is_stream = http_reply_is(&s->reply, "application/x-ndjson");
    while (json_take(&rest, &value)) {
        struct json list = json_get(value, "Providers");

        if (is_stream && !service_add_peer(json_spelling(json_get(value, "ID")), peers, err))
            return false;
        for (struct json_iter iter = json_iterate(list);
             list.type == JSON_ARRAY && json_next(&iter, NULL, &peer);) {
            if (!service_add_peer(json_spelling(json_get(peer, "ID")), peers, err))
                return false;
        }
    }
    return slice_trim(rest).len == 0 || service_reject(s, "is not JSON", err);
}

static bool get_record(struct service *s, const struct peer_id *name, struct slice *record,
                       struct error *err)
{
    return service_call(s, (struct http_request){ .accept = TYPE_RECORD }, err, API "ipns/%s",
                        peer_id_name(name).text) &&
           service_take_record(s, record, err);
}

static bool put_record(struct service *s, const struct peer_id *name, struct slice record,
                       struct error *err)
{
    const struct http_request request = { .method = "PUT",
                                          .body = record,
                                          .content_type = TYPE_RECORD };

    return service_call(s, request, err, API "ipns/%s", peer_id_name(name).text) &&
           service_expect_success(s, err);
}

const struct service_kind ROUTER = {
    .advertiser = &(const struct advertiser){ .find = find },
    .namer = &(const struct namer){ .get = get_record, .put = put_record },
};
