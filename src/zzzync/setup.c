/* Sets up the services of a network, each of its kind. */
#include "archivist/zzzync/network.h"

#include <stdlib.h>

#include "service.h"

bool zzzync_network_add(struct zzzync_network *network, enum zzzync_kind kind, const char *address,
                        const char *token, struct error *err)
{
    static const struct service_kind *const kinds[] = {
        [ZZZYNC_KUBO] = &KUBO,         [ZZZYNC_ROUTER] = &ROUTER,   [ZZZYNC_W3NAME] = &W3NAME,
        [ZZZYNC_FOLDER] = &FOLDER_URL, [ZZZYNC_GATEWAY] = &GATEWAY,
    };
    struct http_options options = network->http;
    bool is_path = kind == ZZZYNC_FOLDER && *address && !strstr(address, "://");

    if (!is_path && !http_is_url(address))
        return error_set(err, &FAULT_USAGE, "'%s' is not %san http or https URL", address,
                         kind == ZZZYNC_FOLDER ? "a path or " : "");

    struct service *s = array_push(&network->services, err);
    if (!s)
        return false;
    s->kind = is_path ? &FOLDER : kinds[kind];
    s->network = network;
    for (s->base = slice_str(address); s->base.len > 1 && slice_ends(s->base, SLICE("/"));)
        s->base.len--;
    if (is_path)
        return true;
    options.token = token;
    s->http = http_new(&options, network->reporter, err);
    return s->http != NULL;
}

bool zzzync_network_set_log(struct zzzync_network *network, struct slice manifest,
                            struct error *err)
{
    if (!dcid_of(manifest, &network->dcid, err))
        return false;
    network->manifest = cid_copy(manifest);
    return true;
}

void zzzync_network_free(struct zzzync_network *network)
{
    for (size_t i = 0; i < network->services.len; i++) {
        struct service *s = &network->services.items[i];

        http_free(s->http);
        dir_close(&s->log_dir);
        dir_close(&s->name_dir);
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
