/* Fetches replicas. Hosts are not trusted: a block counts only if it matches its CID and the root
 * leads to it. A CAR is only a quick way to get most of them. */
#include "archivist/ipld/car.h"
#include "archivist/zzzync/network.h"
#include "replica.h"

struct puller {
    struct zzzync_network *network;
    const struct zzzync_pull_job *job;
    struct map held; /* roots */
    uint64_t providers;
};

/* Of one replica. */
struct fetch {
    const struct puller *puller;
    struct map wanted; /* a queue of CIDs, of which `done` have been dealt with */
    size_t done;
    struct block_set received, reached;
    size_t budget, links;
    bool related; /* the root has led to the manifest, or to a block of the log that needs others */
    struct hasher hasher;
};

static bool charge_budget(struct fetch *f, size_t bytes, struct error *err)
{
    if (bytes >= f->budget) {
        error_set(err, &FAULT_LIMIT, "the replica is over the limit of %zu bytes",
                  f->puller->network->max_size);
        return error_hint(err, "raise --max-size if that is expected.");
    }
    f->budget -= bytes;
    return true;
}

/* Remembering a link costs more memory than the link took to send, so that is charged too. */
static bool want(void *context, struct slice cid, struct error *err)
{
    struct fetch *f = context;
    bool added;

    f->links++;
    if (!map_insert(&f->wanted, cid, &added, err))
        return false;
    return !added || charge_budget(f, 2 * sizeof(struct map_entry), err);
}

/* Keeps what is good in a CAR, even one that broke off. */
static bool receive_car(struct fetch *f, struct service *s, struct slice root, struct error *err)
{
    struct car car;
    struct block block;
    struct slice bytes;

    if (!s->kind->host->get_car(s, root, f->budget, err) && service_error_is_fatal(err))
        return false;
    if (!charge_budget(f, s->reply.over_limit ? f->budget : s->reply.body.len, err) ||
        !block_set_keep(&f->received, &s->reply.body, &bytes, err))
        return false;
    if (!car_open(&car, bytes, err))
        return true;
    while (car.rest.len > 0 && car_next(&car, &block, err)) {
        if (cid_check(block.cid, block.data, &f->hasher, err) &&
            !block_set_add(&f->received, block, err))
            return false;
    }
    return true;
}

static bool get_block(struct fetch *f, struct service *s, struct slice cid, struct block *block,
                      struct error *err)
{
    if (!block_set_find(&f->received, cid)) {
        if (!replica_fetch_block(s, cid, err) ||
            !charge_budget(f, s->reply.body.len + cid.len, err))
            return false;
        if (!block_set_copy(&f->received, (struct block){ cid, buf_slice(&s->reply.body) }, err))
            return false;
    }
    *block = *block_set_find(&f->received, cid);
    return true;
}

static bool reject_unrelated(const struct fetch *f, struct error *err)
{
    return error_set(err, &FAULT_ZZZYNC_UNRELATED, "its name points at %s, which is not this log",
                     cid_text(map_key(&f->wanted, 0)).text);
}

static bool follow_links(struct fetch *f, struct block block, struct error *err)
{
    struct cbor value;
    size_t links = f->links;
    bool is_ours;

    if (!block_set_add(&f->reached, block, err) ||
        !f->puller->job->links(block.data, &is_ours, want, f, err))
        return false;
    f->related |= (is_ours && f->links > links) || slice_equal(block.cid, f->puller->job->manifest);
    if (is_ours || !cid_is_dag_cbor(block.cid) || !cbor_parse(block.data, &value, err))
        return true;
    return cbor_each_link(value, want, f, err);
}

/* Goes on from where another host left off. */
static bool fetch_from(struct fetch *f, struct service *s, struct error *err)
{
    struct slice manifest = f->puller->job->manifest;
    struct slice claimed;
    struct block block;

    if (!get_block(f, s, map_key(&f->wanted, 0), &block, err))
        return false;
    if (replica_manifest(block.data, &claimed) && !slice_equal(claimed, manifest))
        return reject_unrelated(f, err);
    if (!receive_car(f, s, block.cid, err))
        return false;
    for (; f->done < map_count(&f->wanted); f->done++) {
        if (!get_block(f, s, map_key(&f->wanted, f->done), &block, err) ||
            !follow_links(f, block, err))
            return false;
    }
    if (!f->related)
        return reject_unrelated(f, err);
    return get_block(f, s, manifest, &block, err) && block_set_add(&f->reached, block, err);
}

static bool fetch_replica(struct fetch *f, struct slice root, struct error *err)
{
    struct zzzync_network *network = f->puller->network;
    struct service *s;

    if (!map_insert(&f->wanted, root, NULL, err))
        return false;
    if (!cid_is_dag_cbor(root))
        return reject_unrelated(f, err);
    for (size_t i = 0; (s = zzzync_network_service(network, i)); i++) {
        if (!s->kind->host)
            continue;
        f->budget = network->max_size;
        if (fetch_from(f, s, err))
            return true;
        if (service_error_is_fatal(err) || err->fault == &FAULT_ZZZYNC_UNRELATED)
            break;
        report_note(network->reporter, "%.*s: %s", SLICE_ARGS(s->base), err->message);
    }
    return false;
}

static bool pull_provider(void *context, const struct zzzync_provider *provider, struct error *err)
{
    struct puller *p = context;
    struct slice root = cid_bytes(&provider->replica);
    struct fetch f = { .puller = p };
    bool ok = true;

    if (!map_find(&p->held, root)) {
        ok = fetch_replica(&f, root, err) && p->job->accept(p->job->context, &f.reached, err);
        ok = ok && map_insert(&p->held, root, NULL, err);
    }
    p->providers += ok;
    map_free(&f.wanted);
    block_set_free(&f.received);
    block_set_free(&f.reached);
    hasher_free(&f.hasher);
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
        return error_set(err, &FAULT_USAGE, "fetching replicas needs --kubo or --gateway");

    bool ok = true;
    if (job->held->len > 0)
        ok = replica_pack(job->manifest, job->held, NULL, &own, err) &&
             map_insert(&p.held, cid_bytes(&own), NULL, err);
    ok = ok && zzzync_discover(network, job->manifest, job->sequences, pull_provider, &p, err);
    *providers = p.providers;
    map_free(&p.held);
    return ok;
}
