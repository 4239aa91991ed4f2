#include "remote.h"
#include "../format/chain.h"
#include "../format/origin.h"

#include <inttypes.h>
#include <stdio.h>

#define SERVER_INDEX "/index.json"
#define STATIC_INDEX "/" PLC_INDEX_NAME

static bool fetch_index(struct plc_remote *remote, struct http *http, bool is_static,
                        struct error *err)
{
    struct buf url = { 0 };

    plc_index_free(&remote->index);
    remote->is_static = is_static;
    buf_printf(&url, "%.*s%s", SLICE_ARGS(remote->base), is_static ? STATIC_INDEX : SERVER_INDEX);

    bool ok = buf_check(&url, err) && plc_index_download(&remote->index, http, url.data, err);
    buf_free(&url);
    return ok;
}

/* A static host may answer any path with a page of its own, so nothing but an index settles the
 * question. */
static bool find_index(struct plc_remote *remote, struct http *http, struct error *err)
{
    struct error as_static;

    if (slice_ends(remote->base, SLICE(STATIC_INDEX))) {
        remote->base.len -= strlen(STATIC_INDEX);
        return fetch_index(remote, http, true, err);
    }
    if (slice_ends(remote->base, SLICE(SERVER_INDEX)))
        remote->base.len -= strlen(SERVER_INDEX);
    if (fetch_index(remote, http, false, err))
        return true;
    if (err->fault == &FAULT_NETWORK || err->fault == &FAULT_INTERRUPTED)
        return false;
    if (fetch_index(remote, http, true, &as_static))
        return true;
    if (as_static.fault != &FAULT_HTTP_REFUSED || !error_is_damage(err))
        *err = as_static;
    return false;
}

static bool error_in_mirror(struct error *err)
{
    return error_is_damage(err) &&
           error_hint(err, "the mirror is at fault, not your archive; try another.");
}

bool plc_remote_open(struct plc_remote *remote, const char *url, const struct http_options *http,
                     struct reporter *reporter, struct error *err)
{
    if (!http_is_url(url))
        return error_set(err, &FAULT_USAGE, "'%s' is not an http or https URL", url);
    remote->base = plc_origin_trim(url);
    remote->http = *http;

    struct http *client = http_new(http, reporter, err);
    bool ok =
        client && find_index(remote, client, err) && plc_index_check(&remote->index, reporter, err);
    http_free(client);
    return ok || error_in_mirror(err);
}

void plc_remote_close(struct plc_remote *remote)
{
    plc_index_free(&remote->index);
}

bool plc_download_file(struct plc_downloader *d, const struct plc_remote *remote, const char *name,
                       struct error *err)
{
    buf_clear(&d->url);
    buf_printf(&d->url, "%.*s/%s", SLICE_ARGS(remote->base), name);
    if (!d->http)
        d->http = http_new(&remote->http, &d->silent, err);
    return d->http && buf_check(&d->url, err) &&
           http_fetch(d->http,
                      &(struct http_request){
                          .url = d->url.data, .limit = PLC_DOWNLOAD_MAX, .as_stored = true },
                      &d->reply, err);
}

bool plc_download(struct plc_downloader *d, const struct plc_remote *remote, uint64_t number,
                  struct error *err)
{
    struct plc_name name = plc_bundle_name(number);

    if (!remote->is_static)
        snprintf(name.text, sizeof name.text, "data/%" PRIu64, number);
    return plc_download_file(d, remote, name.text, err);
}

bool plc_download_checked(struct plc_downloader *d, const struct plc_remote *remote,
                          uint64_t number, struct plc_scan *scan, struct error *err)
{
    const struct plc_entry *entry = &remote->index.entries.items[number - 1];

    if (!plc_download(d, remote, number, err))
        return false;
    plc_scan_bytes(scan, &d->scanner, buf_slice(&d->reply.body));
    if (plc_scan_check(scan, &entry->facts, err) &&
        plc_scan_check_link(scan, number, &entry->parent, err))
        return true;
    error_in_mirror(err);
    return error_at(err, d->url.data);
}

void plc_downloader_free(void *downloader)
{
    struct plc_downloader *d = downloader;

    http_free(d->http);
    buf_free(&d->url);
    http_reply_free(&d->reply);
    plc_scanner_free(&d->scanner);
}

uint64_t plc_common_bundles(const struct plc_index *a, const struct plc_index *b)
{
    size_t n = 0;

    while (n < MIN(a->entries.len, b->entries.len) &&
           digest_equal(&a->entries.items[n].hash, &b->entries.items[n].hash))
        n++;
    return n;
}
