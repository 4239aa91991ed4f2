#include "service.h"

bool service_call(struct service *s, struct http_request request, struct error *err,
                  const char *path, ...)
{
    va_list args;

    buf_clear(&s->url);
    buf_add(&s->url, s->base);
    va_start(args, path);
    buf_vprintf(&s->url, path, args);
    va_end(args);
    request.url = s->url.data;
    request.limit = request.limit > 0 ? request.limit : ZZZYNC_REPLY_MAX;
    request.deadline = s->deadline;
    request.own_verdict = true;
    return buf_check(&s->url, err) && http_fetch(s->http, &request, &s->reply, err);
}

bool service_expect_success(const struct service *s, struct error *err)
{
    if (s->reply.status / 100 == 2)
        return true;
    http_reject_status(&s->reply, &FAULT_HTTP_REFUSED, err);
    if (s->reply.status == 401 || s->reply.status == 403)
        error_hint(err, "if the service wants a bearer token, see --help for how to give one.");
    return error_at(err, s->url.data);
}

/* These are the words of a Go server, such as Kubo, that has no handler for a path. */
bool service_expect_route(const struct service *s, struct error *err)
{
    if (s->reply.status != 404 ||
        !slice_equal(slice_trim(buf_slice(&s->reply.body)), SLICE("404 page not found")))
        return true;
    service_expect_success(s, err);
    return error_hint(err, "check the port, and leave the API's path out of the URL. Kubo has "
                           "--router on its gateway's port, at 127.0.0.1 but not at localhost.");
}

/* A node with several routers joins their errors, and then each must say so. Any other "not found"
 * is of a route, a key or a host. */
bool service_says_no_record(struct slice message)
{
    do {
        if (!slice_skip(&message, SLICE("routing: not found")))
            return false;
        slice_skip(&message, SLICE(";"));
        message = slice_trim(message);
    } while (message.len > 0);
    return true;
}

bool service_reject(const struct service *s, const char *problem, struct error *err)
{
    error_set(err, &FAULT_ZZZYNC_REPLY, "the reply %s", problem);
    return error_at(err, s->url.data);
}

bool service_add_peer(struct slice text, struct map *peers, struct error *err)
{
    struct peer_id peer;

    return map_count(peers) == ZZZYNC_PROVIDERS_MAX || !peer_id_parse(text, &peer) ||
           map_insert(peers, peer_id_bytes(&peer), NULL, err);
}

bool service_take_record(const struct service *s, struct slice *record, struct error *err)
{
    bool found = s->reply.status == 200 && http_reply_is(&s->reply, TYPE_RECORD);

    *record = found ? buf_slice(&s->reply.body) : SLICE("");
    if (s->reply.status == 404)
        return service_expect_route(s, err);
    if (s->reply.status == 500 &&
        service_says_no_record(slice_str(http_words(buf_slice(&s->reply.body)).text)))
        return true; /* as Kubo's gateway has it */
    return service_expect_success(s, err);
}

bool service_decode_base64(struct service *s, struct json value, struct slice *bytes,
                           struct error *err)
{
    char room[BASE_ROOM(ZZZYNC_RECORD_MAX)];
    struct slice text;

    buf_clear(&s->scratch);

    char *into = buf_reserve(&s->scratch, sizeof room);
    if (!into)
        return error_no_memory(err);
    return (json_view(value, room, sizeof room, &text) &&
            base_decode(BASE64_PADDED, text, into, sizeof room, bytes)) ||
           service_reject(s, "has no record in base64", err);
}

bool service_error_is_fatal(const struct error *err)
{
    return err->fault == &FAULT_INTERRUPTED || err->fault == &FAULT_NO_MEMORY;
}
