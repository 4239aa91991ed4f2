/* A W3Name server, which stores and returns IPNS records. */
#include "service.h"

static bool get_record(struct service *s, const struct peer_id *name, struct slice *record,
                       struct error *err)
{
    struct json body;

    *record = SLICE("");
    if (!service_call(s, (struct http_request){ 0 }, err, "/name/%s", peer_id_name(name).text))
        return false;
    if (s->reply.status == 404)
        return true;
    if (!service_expect_success(s, err))
        return false;
    if (!json_parse(buf_slice(&s->reply.body), &body, err))
        return service_reject(s, "is not JSON", err);
    return service_decode_base64(s, json_get(body, "record"), record, err);
}

static bool put_record(struct service *s, const struct peer_id *name, struct slice record,
                       struct error *err)
{
    char text[BASE_ROOM(ZZZYNC_RECORD_MAX)];
    const struct http_request request = { .method = "POST",
                                          .content_type = "text/plain",
                                          .body = slice_of(
                                              text, base_encode(BASE64_PADDED, record, text)) };
    struct slice stored;
    struct error ignored;

    if (!service_call(s, request, err, "/name/%s", peer_id_name(name).text))
        return false;

    /* It refuses the record that it has, as happens when a first attempt's answer was lost. */
    return service_expect_success(s, err) ||
           (get_record(s, name, &stored, &ignored) && slice_equal(stored, record));
}

const struct service_kind W3NAME = { .namer = &(const struct namer){ .get = get_record,
                                                                     .put = put_record } };
