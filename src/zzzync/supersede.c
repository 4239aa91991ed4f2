#include "supersede.h"

#include "fetch.h"
#include "replica.h"

struct comparison {
    struct fetch fetch;
    const struct block_set *ours;
    bool in_page;
};

/* The directory that a new node points its name at, or no bytes at all, by a CID of any form. */
static bool is_empty(struct slice cid)
{
    struct hasher hasher = { 0 };
    struct cid_parts parts;
    struct error differs;

    if (!cid_split(cid, &parts))
        return false;

    struct slice content = parts.codec == CID_DAG_PB ? SLICE("\x0a\x02\x08\x01") : SLICE("");
    bool same = cid_check(cid, content, &hasher, &differs);
    hasher_free(&hasher);
    return same;
}

static bool has_all(const struct block_set *blocks, const struct map *cids)
{
    for (size_t i = 0; i < map_count(cids); i++) {
        if (!block_set_find(blocks, map_key(cids, i)))
            return false;
    }
    return true;
}

/* Of a log's blocks only an entry needs others. */
static bool reject_entry(void *context, struct slice needed, struct error *err)
{
    const struct comparison *c = context;

    (void)needed;
    error_set(err, &FAULT_ZZZYNC_STALE, "the published replica %s has entries that this log lacks",
              cid_text(cid_bytes(&c->fetch.provider->replica)).text);
    return error_hint(err, "pull first, and then publish. With --force they are withdrawn.");
}

/* A block that we lack may be a page of the index, or an identity that has signed nothing. */
static bool compare_link(void *context, struct slice cid, struct error *err)
{
    struct comparison *c = context;
    struct block block;
    struct cbor page;
    bool is_ours;

    if (block_set_find(c->ours, cid))
        return true;
    if (!fetch_block(&c->fetch, cid, &block, err) ||
        !c->fetch.network->format->links(block.data, &is_ours, reject_entry, c, err))
        return false;
    if (is_ours)
        return true;
    if (c->in_page || !cbor_parse(block.data, &page, err) || !cbor_is_list_of(page, CBOR_LINK))
        return fetch_reject_unrelated(&c->fetch, err);
    c->in_page = true;

    bool ok = cbor_each_link(page, compare_link, c, err);
    c->in_page = false;
    return ok;
}

static bool compare_replica(void *context, struct error *err)
{
    struct comparison *c = context;
    struct block root;
    struct slice manifest;
    struct cbor index;

    if (!fetch_root(&c->fetch, &root, err))
        return false;
    if (!replica_manifest(root.data, &manifest))
        return fetch_reject_unrelated(&c->fetch, err);
    return cbor_parse(root.data, &index, err) && cbor_each_link(index, compare_link, c, err);
}

static bool compare(struct zzzync_network *network, const struct upload *ours,
                    const struct cid *root, struct error *err)
{
    const struct zzzync_provider other = { .peer = ours->provider->peer, .replica = *root };
    struct comparison c = { .fetch = { .network = network, .provider = &other },
                            .ours = ours->blocks };
    bool ok = fetch_from_hosts(&c.fetch, compare_replica, &c, err);

    fetch_free(&c.fetch);
    return ok;
}

static bool refuse(struct error *err)
{
    if (service_error_is_fatal(err) || err->fault == &FAULT_ZZZYNC_STALE)
        return false;
    if (err->fault != &FAULT_ZZZYNC_UNRELATED && err->fault != &FAULT_ZZZYNC_PAIL)
        error_prefix(err,
                     "what the name points at cannot be fetched, and may have more than this log");
    if (err->fault != &FAULT_NETWORK && err->fault != &FAULT_ZZZYNC_PAIL)
        err->fault = &FAULT_EXISTS;
    return error_hint(err, "a name has one value. Give --force to replace it.");
}

bool supersede_check(struct zzzync_network *network, const struct upload *ours,
                     const struct zzzync_replica *last_published, const struct ipns_record *record,
                     struct error *err)
{
    struct cid target;

    if (!ipns_target(record, &target, err))
        return refuse(err);

    struct slice root = cid_bytes(&target);
    if (is_empty(root) || slice_equal(root, cid_bytes(&ours->provider->replica)) ||
        block_set_find(ours->blocks, root))
        return true;

    /* This needs no host, and the host may have lost the replica. */
    if (slice_equal(root, cid_bytes(&last_published->root)) &&
        has_all(ours->blocks, &last_published->heads))
        return true;
    return compare(network, ours, &target, err) || refuse(err);
}

bool supersede_check_last(struct zzzync_network *network, const struct upload *ours,
                          const struct zzzync_replica *last_published, struct error *err)
{
    if (has_all(ours->blocks, &last_published->heads) ||
        compare(network, ours, &last_published->root, err))
        return true;
    return err->fault != &FAULT_ZZZYNC_STALE && !service_error_is_fatal(err);
}
