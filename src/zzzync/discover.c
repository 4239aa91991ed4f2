/* Finds the providers of a log, and the newest valid IPNS record of each. */
#include <inttypes.h>
#include <stdlib.h>

#include "archivist/zzzync/network.h"
#include "service.h"

struct search {
    struct zzzync_network *network;
    struct zzzync_sequences *sequences;
    zzzync_visitor *visit;
    void *context;
    bool network_failed; /* so a later run may fare better */
    bool met_pail;
};

/* Turns the failure of one service or provider into a warning, unless nothing can go on. */
static bool warn_and_go_on(struct search *search, const struct peer_id *peer, struct error *err)
{
    if (service_error_is_fatal(err))
        return false;
    search->network_failed |= err->fault == &FAULT_NETWORK;
    search->met_pail |= err->fault == &FAULT_ZZZYNC_PAIL;
    if (peer)
        error_prefix(err, "provider %s", peer_id_text(peer).text);
    report_finding(search->network->reporter, SEVERITY_WARNING, NULL, err);
    return true;
}

/* Each advertiser has a quota of its own, so that none can crowd out another's providers. */
static bool ask_advertiser(struct search *search, struct service *s, struct slice dcid,
                           struct map *peers, struct error *err)
{
    struct map found = { 0 };
    bool ok = s->kind->advertiser->find(s, dcid, &found, err) || warn_and_go_on(search, NULL, err);

    if (map_count(&found) >= ZZZYNC_PROVIDERS_MAX)
        report_warning(search->network->reporter, &FAULT_LIMIT, s->url.data,
                       "only the first %d providers are tried", ZZZYNC_PROVIDERS_MAX);
    for (size_t i = 0; ok && i < map_count(&found); i++)
        ok = map_insert(peers, map_key(&found, i), NULL, err) != NULL;
    map_free(&found);
    return ok;
}

static bool find_peers(struct search *search, struct slice dcid, struct map *peers,
                       struct error *err)
{
    struct service *s;
    bool asked = false;

    for (size_t i = 0; (s = zzzync_network_service(search->network, i)); i++) {
        asked |= s->kind->advertiser != NULL;
        if (s->kind->advertiser && !ask_advertiser(search, s, dcid, peers, err))
            return false;
    }
    return asked ||
           error_set(err, &FAULT_USAGE, "finding providers needs --kubo, --router or --folder");
}

/* Leaves *newest empty if no namer has a valid record. It borrows from the service that gave it. */
static bool ask_namers(struct search *search, const struct peer_id *peer,
                       struct ipns_record *newest, struct error *err)
{
    struct service *s;
    bool warned = false;

    for (size_t i = 0; (s = zzzync_network_service(search->network, i)); i++) {
        struct ipns_record record;
        struct slice bytes;

        if (!s->kind->namer)
            continue;

        bool answered = s->kind->namer->get(s, peer, &bytes, err);
        if (answered && bytes.len == 0)
            continue;
        if (answered && ipns_authenticate(bytes, peer, &record, err) &&
            ipns_check_date(&record, err)) {
            if (newest->bytes.len == 0 || ipns_compare(&record, newest) > 0)
                *newest = record;
            continue;
        }
        warned = true;
        error_at(err, s->url.data);
        if (!warn_and_go_on(search, peer, err))
            return false;
    }
    if (newest->bytes.len > 0 || warned)
        return true;
    error_set(err, &FAULT_NOT_FOUND, "it has published no record");
    return warn_and_go_on(search, peer, err);
}

static bool take_record(struct search *search, const struct ipns_record *record,
                        struct zzzync_provider *provider, struct error *err)
{
    const uint64_t *seen =
        search->sequences ? zzzync_sequences_find(search->sequences, &provider->peer) : NULL;

    if (seen && record->sequence < *seen)
        return error_set(err, &FAULT_ZZZYNC_OLDER,
                         "its record has sequence %" PRIu64 ", but %" PRIu64 " has been seen",
                         record->sequence, *seen);
    provider->sequence = record->sequence;
    provider->validity = record->validity;
    if (!ipns_target(record, &provider->replica, err) ||
        !search->visit(search->context, provider, err))
        return false;

    /* Only now: a record that the same key signed for another log must not bar this log's. */
    return !search->sequences ||
           zzzync_sequences_raise(search->sequences, &provider->peer, record->sequence, err);
}

static bool try_provider(struct search *search, const struct peer_id *peer, bool *usable,
                         struct error *err)
{
    struct zzzync_provider provider = { .peer = *peer };
    struct ipns_record record = { 0 };

    *usable = false;
    if (!ask_namers(search, peer, &record, err))
        return false;
    if (record.bytes.len == 0)
        return true;
    *usable = take_record(search, &record, &provider, err);
    return *usable || warn_and_go_on(search, peer, err);
}

/* Gives a failure to find anything usable the cause that the warnings have shown. */
static bool add_cause(const struct search *search, struct error *err)
{
    if (search->network_failed) {
        err->fault = &FAULT_NETWORK;
    } else if (search->met_pail) {
        err->fault = &FAULT_ZZZYNC_PAIL;
        error_suffix(err, ": a replica with a Pail root, as welo publishes, is not supported");
    }
    return false;
}

static bool try_names(const struct search *start, const struct map *names, struct error *err)
{
    size_t failed = 0;

    for (size_t i = 0; i < map_count(names); i++) {
        struct search search = *start;
        struct peer_id peer = peer_id_copy(map_key(names, i));
        bool usable;

        report_progress(search.network->reporter, i, map_count(names), "providers");
        if (!try_provider(&search, &peer, &usable, err))
            return false;
        if (usable)
            continue;
        error_set(err, &FAULT_ZZZYNC_NOBODY, "got no usable replica from %s",
                  peer_id_text(&peer).text);
        add_cause(&search, err);
        if (++failed == map_count(names))
            return false;
        report_error(search.network->reporter, NULL, err);
    }
    return true;
}

static bool try_peers(struct search *search, const struct map *peers, struct error *err)
{
    size_t *sorted = map_sorted(peers, err);
    bool ok = sorted != NULL;
    bool any = false;

    for (size_t i = 0; ok && i < map_count(peers); i++) {
        struct peer_id peer = peer_id_copy(map_key(peers, sorted[i]));
        bool usable;

        report_progress(search->network->reporter, i, map_count(peers), "providers");
        ok = try_provider(search, &peer, &usable, err);
        any |= usable;
    }
    free(sorted);
    if (!ok || any)
        return ok;
    error_set(err, &FAULT_ZZZYNC_NOBODY, "found no %sprovider of %s",
              map_count(peers) > 0 ? "usable " : "",
              cid_text(cid_bytes(&search->network->dcid.cid)).text);
    return add_cause(search, err);
}

bool zzzync_discover(struct zzzync_network *network, const struct map *names,
                     struct zzzync_sequences *sequences, zzzync_visitor *visit, void *context,
                     struct error *err)
{
    struct search search = { network, sequences, visit, context, false, false };
    struct map peers = { 0 };

    if (names && map_count(names) > 0)
        return try_names(&search, names, err);

    bool ok = find_peers(&search, cid_bytes(&network->dcid.cid), &peers, err) &&
              try_peers(&search, &peers, err);
    map_free(&peers);
    return ok;
}
