#include "archivist/zzzync/network.h"

#include <stdlib.h>

#include "service.h"

bool zzzync_network_add(struct zzzync_network *network, enum zzzync_kind kind, const char *url,
                        struct error *err)
{
    static const struct service_kind *const kinds[] = {
        [ZZZYNC_KUBO] = &KUBO,
        [ZZZYNC_ROUTER] = &ROUTER,
        [ZZZYNC_W3NAME] = &W3NAME,
        [ZZZYNC_GATEWAY] = &GATEWAY,
    };

    if (!http_is_url(url))
        return error_set(err, &FAULT_USAGE, "'%s' is not an http or https URL", url);

    struct service *s = array_push(&network->services, err);
    if (!s)
        return false;
    s->kind = kinds[kind];
    for (s->base = slice_str(url); slice_ends(s->base, SLICE("/"));)
        s->base.len--;
    s->http = http_new(&network->http, network->reporter, err);
    return s->http != NULL;
}

void zzzync_network_free(struct zzzync_network *network)
{
    for (size_t i = 0; i < network->services.len; i++) {
        struct service *s = &network->services.items[i];

        http_free(s->http);
        http_reply_free(&s->reply);
        buf_free(&s->url);
        buf_free(&s->scratch);
    }
    free(network->services.items);
}

struct service *zzzync_network_service(struct zzzync_network *network, size_t i)
{
    if (i >= network->services.len)
        return NULL;
    network->services.items[i].deadline = monotonic_seconds() + network->max_time;
    return &network->services.items[i];
}
