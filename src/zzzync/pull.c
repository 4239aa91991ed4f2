/* Fetches replicas. A block counts only if the root leads to it. */
#include "fetch.h"
#include "replica.h"

struct puller {
    struct zzzync_network *network;
    const struct zzzync_pull_job *job;
    struct map held; /* roots */
    uint64_t providers;
};

/* Through one replica. */
struct walk {
    struct fetch fetch;
    struct map wanted; /* a queue of CIDs, of which `done` have been dealt with */
    size_t done, links;
    struct block_set reached;
    bool related; /* the root has led to the manifest, or to a block of the log that needs others */
};

/* Remembering a link costs more memory than the link took to send, so that is charged too. */
static bool want(void *context, struct slice cid, struct error *err)
{
    struct walk *w = context;
    bool added;

    w->links++;
    if (!map_insert(&w->wanted, cid, &added, err))
        return false;
    return !added || fetch_charge(&w->fetch, 2 * sizeof(struct map_entry), err);
}

static bool follow_links(struct walk *w, struct block block, struct error *err)
{
    const struct zzzync_network *network = w->fetch.network;
    struct cbor value;
    size_t links = w->links;
    bool is_ours;

    if (!block_set_add(&w->reached, block, err) ||
        !network->format->links(block.data, &is_ours, want, w, err))
        return false;
    w->related |=
        (is_ours && w->links > links) || slice_equal(block.cid, cid_bytes(&network->manifest));
    if (is_ours || !cid_is_dag_cbor(block.cid) || !cbor_parse(block.data, &value, err))
        return true;
    return cbor_each_link(value, want, w, err);
}

/* Goes on from where another host left off. */
static bool walk_replica(void *context, struct error *err)
{
    struct walk *w = context;
    struct fetch *f = &w->fetch;
    struct block block;

    if (!fetch_root(f, &block, err) || !fetch_ahead(f, err) ||
        !map_insert(&w->wanted, block.cid, NULL, err))
        return false;
    for (; w->done < map_count(&w->wanted); w->done++) {
        if (!fetch_block(f, map_key(&w->wanted, w->done), &block, err) ||
            !follow_links(w, block, err))
            return false;
    }
    if (!w->related)
        return fetch_reject_unrelated(f, err);
    return fetch_block(f, cid_bytes(&f->network->manifest), &block, err) &&
           block_set_add(&w->reached, block, err);
}

static bool pull_provider(void *context, const struct zzzync_provider *provider, struct error *err)
{
    struct puller *p = context;
    struct slice root = cid_bytes(&provider->replica);
    struct walk w = { .fetch = { .network = p->network, .provider = provider } };
    bool ok = true;

    if (!map_find(&p->held, root)) {
        ok = fetch_from_hosts(&w.fetch, walk_replica, &w, err);
        ok = ok && p->job->accept(p->job->context, &w.reached, err);
        ok = ok && map_insert(&p->held, root, NULL, err);
    }
    p->providers += ok;
    map_free(&w.wanted);
    block_set_free(&w.reached);
    fetch_free(&w.fetch);
    return ok;
}

bool zzzync_pull(struct zzzync_network *network, const struct zzzync_pull_job *job,
                 uint64_t *providers, struct error *err)
{
    struct puller p = { .network = network, .job = job };
    struct cid own;
    bool has_host = false;

    for (size_t i = 0; i < network->services.len; i++)
        has_host |= network->services.items[i].kind->host != NULL;
    if (!has_host)
        return error_set(err, &FAULT_USAGE,
                         "fetching replicas needs --kubo, --gateway or --folder");

    bool ok = true;
    if (job->held->len > 0)
        ok = replica_pack(cid_bytes(&network->manifest), job->held, NULL, &own, err) &&
             map_insert(&p.held, cid_bytes(&own), NULL, err);
    ok = ok && zzzync_discover(network, job->names, job->sequences, pull_provider, &p, err);
    *providers = p.providers;
    map_free(&p.held);
    return ok;
}
