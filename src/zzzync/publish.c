/* Uploads a replica, points an IPNS name at it, and advertises it under the DCID. */
#include <inttypes.h>

#include "replica.h"
#include "supersede.h"

struct publisher {
    struct zzzync_network *network;
    const struct zzzync_publish_job *job;
    struct zzzync_provider *result;
    size_t node;  /* which service advertises; past the last if none does */
    bool expired; /* the node has a record that it no longer shows */
    struct block_set blocks;
    struct buf car, record;
};

/* NULL if there are only folders. */
static struct service *node(const struct publisher *p)
{
    return zzzync_network_service(p->network, p->node);
}

static bool takes_replicas(const struct service *s)
{
    return s->kind->host && s->kind->host->upload;
}

static struct upload upload_of(const struct publisher *p)
{
    return (struct upload){ p->result, buf_slice(&p->car), &p->blocks };
}

static bool choose_node(struct publisher *p, struct error *err)
{
    bool has_host = false;

    p->node = p->network->services.len;
    for (size_t i = 0; i < p->network->services.len; i++) {
        const struct service *s = &p->network->services.items[i];

        if (s->kind == &FOLDER_URL) {
            error_set(err, &FAULT_USAGE, "a folder cannot be written through its URL");
            return error_hint(err, "publish to a path, and copy that to the host.");
        }
        has_host |= takes_replicas(s);
        if (!s->kind->advertiser || !s->kind->advertiser->identify)
            continue;
        if (node(p))
            return error_set(err, &FAULT_USAGE, "publishing takes no more than one --kubo");
        p->node = i;
    }
    return has_host || error_set(err, &FAULT_USAGE, "publishing needs --kubo or --folder");
}

static bool choose_name(struct publisher *p, struct error *err)
{
    struct peer_id *name = &p->result->peer;
    struct peer_id nodes;

    if (!p->job->signer && !node(p))
        return error_set(err, &FAULT_USAGE,
                         "publishing to a folder needs --key, to sign the record");
    if (!p->job->signer)
        return node(p)->kind->advertiser->identify(node(p), name, err);
    if (!peer_id_of(signer_public(p->job->signer), name, err))
        return false;
    if (!node(p))
        return true;
    if (!node(p)->kind->advertiser->identify(node(p), &nodes, err))
        return false;
    if (peer_id_equal(name, &nodes))
        return true;
    error_set(err, &FAULT_USAGE, "the key is not the node's, so nobody would find its name");
    error_hint(err, "leave out --key, and the node signs.");
    return error_values(err, peer_id_text(&nodes).text, peer_id_text(name).text);
}

static bool pack(struct publisher *p, struct error *err)
{
    const block_list *blocks = p->job->blocks;

    for (size_t i = 0; i < blocks->len; i++) {
        if (!block_set_add(&p->blocks, blocks->items[i], err))
            return false;
    }
    return replica_pack(cid_bytes(&p->network->manifest), blocks, &p->car, &p->result->replica,
                        err);
}

static bool claim_name(const struct publisher *p, struct error *err)
{
    struct service *s;

    for (size_t i = 0; (s = zzzync_network_service(p->network, i)); i++) {
        if (takes_replicas(s) && s->kind->host->claim &&
            !s->kind->host->claim(s, &p->result->peer, err))
            return false;
    }
    return true;
}

/* What cannot say what the name has is not written to. Only a host is needed. */
static bool skip_namer(const struct publisher *p, struct service *s, struct error *err)
{
    if (takes_replicas(s) || service_error_is_fatal(err))
        return false;
    s->skipped = true;
    report_finding(p->network->reporter, s->kind->namer->put ? SEVERITY_ERROR : SEVERITY_WARNING,
                   NULL, err);
    return true;
}

/* A folder's record is the only way to its replica, which may have more than ours. */
static bool pass_invalid_record(const struct publisher *p, const struct service *s,
                                struct error *err)
{
    if (s->kind != &FOLDER || p->job->force) {
        report_finding(p->network->reporter, SEVERITY_WARNING, s->url.data, err);
        return true;
    }
    error_prefix(err, "the record is damaged, and its replica may have more than this log");
    err->fault = &FAULT_EXISTS;
    error_hint(err, "give --force to replace it.");
    return error_at(err, s->url.data);
}

/* An expired record counts too: it is still the last word on the name. */
static bool check_current_record(struct publisher *p, struct service *s, struct error *err)
{
    const struct peer_id *name = &p->result->peer;
    struct zzzync_sequences *sequences = p->job->sequences;
    const struct upload ours = upload_of(p);
    struct ipns_record record;
    struct slice bytes;
    char copy[ZZZYNC_RECORD_MAX];

    if (!s->kind->namer->get(s, name, &bytes, err))
        return skip_namer(p, s, err);
    if (bytes.len == 0)
        return !s->kind->namer->hides_expired ||
               s->kind->namer->hides_expired(s, name, &p->expired, err);
    if (bytes.len <= sizeof copy) /* the service is about to be asked again */
        bytes.data = memcpy(copy, bytes.data, bytes.len);
    if (!ipns_authenticate(bytes, name, &record, err))
        return pass_invalid_record(p, s, err);

    const uint64_t *seen = zzzync_sequences_find(sequences, name);
    if (!s->kind->namer->put && seen && record.sequence < *seen)
        return true; /* a cache's copy of what has been replaced already */
    if (!p->job->force && !supersede_check(p->network, &ours, &sequences->published, &record, err))
        return false;
    return zzzync_sequences_raise(sequences, name, record.sequence, err);
}

static bool refuse_expired(struct error *err)
{
    error_set(err, &FAULT_ZZZYNC_LAPSED,
              "the node's record has expired, and what it points at may have more than this log");
    return error_hint(err, "the node renews it a minute after it starts, and every four hours. Try "
                           "again then, or replace it: give --force, and no --key.");
}

/* With no sequence known, nothing has told us what an expired record holds. Nor could we sign one
 * that outranks it once the node has renewed it. */
static bool check_expired(const struct publisher *p, struct error *err)
{
    if (!p->expired || zzzync_sequences_find(p->job->sequences, &p->result->peer))
        return true;
    return (p->job->force && !p->job->signer) || refuse_expired(err);
}

static bool check_current_records(struct publisher *p, struct error *err)
{
    struct service *s;

    for (size_t i = 0; (s = zzzync_network_service(p->network, i)); i++) {
        if (s->kind->namer && !check_current_record(p, s, err))
            return false;
    }
    if (!check_expired(p, err))
        return false;

    const struct upload ours = upload_of(p);
    return p->job->force ||
           supersede_check_last(p->network, &ours, &p->job->sequences->published, err);
}

static bool upload(const struct publisher *p, struct error *err)
{
    const struct upload ours = upload_of(p);
    struct service *s;

    for (size_t i = 0; (s = zzzync_network_service(p->network, i)); i++) {
        if (takes_replicas(s) && !s->kind->host->upload(s, &ours, err))
            return false;
    }
    return true;
}

static uint64_t next_sequence(const struct publisher *p)
{
    const uint64_t *seen = zzzync_sequences_find(p->job->sequences, &p->result->peer);

    return seen ? *seen + (*seen < UINT64_MAX) : 0;
}

static uint64_t lifetime(const struct publisher *p)
{
    if (p->job->lifetime > 0)
        return p->job->lifetime;
    return node(p) ? ZZZYNC_LIFETIME_DEFAULT : ZZZYNC_LIFETIME_FOLDER;
}

static bool remember(const struct publisher *p, uint64_t sequence, struct error *err)
{
    struct zzzync_sequences *sequences = p->job->sequences;

    return zzzync_sequences_raise(sequences, &p->result->peer, sequence, err) &&
           zzzync_sequences_set_published(sequences, cid_bytes(&p->result->replica), p->job->heads,
                                          err) &&
           zzzync_sequences_save(sequences, err);
}

/* A node reports success even if it has no router, or its routers keep a later record. */
static bool read_back(const struct publisher *p, struct buf *copy, struct ipns_record *record,
                      struct error *err)
{
    const struct peer_id *name = &p->result->peer;
    struct slice bytes;
    struct cid target;

    if (!node(p)->kind->namer->get(node(p), name, &bytes, err))
        return false;
    if (bytes.len == 0) {
        service_reject(node(p), "is not the record that was just published", err);
        return error_hint(err, "a node whose Routing.Type is none keeps no record.");
    }
    buf_add(copy, bytes);
    if (!buf_check(copy, err))
        return false;
    if (!ipns_authenticate(buf_slice(copy), name, record, err) ||
        !ipns_target(record, &target, err) ||
        !slice_equal(cid_bytes(&target), cid_bytes(&p->result->replica)))
        return service_reject(node(p), "is not the record that was just published", err);
    return true;
}

static bool put_at_node(const struct publisher *p, struct slice record, struct error *err)
{
    struct ipns_record shown;
    struct buf copy = { 0 };
    bool ok = node(p)->kind->namer->put(node(p), &p->result->peer, record, err) &&
              read_back(p, &copy, &shown, err);

    buf_free(&copy);
    return ok;
}

/* The sequence is durable before it is used, so that it never goes back once the DHT has forgotten.
 */
static bool sign_here(struct publisher *p, struct ipns_record *record, struct error *err)
{
    const struct peer_id *name = &p->result->peer;

    if (!ipns_create(p->job->signer, cid_bytes(&p->result->replica), next_sequence(p), lifetime(p),
                     &p->record, err) ||
        !ipns_authenticate(buf_slice(&p->record), name, record, err) ||
        !remember(p, record->sequence, err))
        return false;
    return !node(p) || put_at_node(p, record->bytes, err);
}

static bool check_sequence(const struct publisher *p, uint64_t sequence, struct error *err)
{
    const uint64_t *seen = zzzync_sequences_find(p->job->sequences, &p->result->peer);

    if (!seen || sequence >= *seen)
        return true;
    error_set(err, &FAULT_ZZZYNC_OLDER,
              "the node signed sequence %" PRIu64 ", which those who have seen %" PRIu64
              " will refuse",
              sequence, *seen);
    return error_hint(err, "Kubo before 0.37 cannot be told a sequence. Give its config file as "
                           "--key, and the sequence goes on from there.");
}

static bool have_node_sign(struct publisher *p, struct ipns_record *record, struct error *err)
{
    const struct namer *namer = node(p)->kind->namer;
    const struct peer_id *name = &p->result->peer;
    struct slice root = cid_bytes(&p->result->replica);
    bool too_low;
    bool ok = namer->sign(node(p), name, root, next_sequence(p), lifetime(p), &too_low, err);

    if (too_low && p->expired && !p->job->force)
        return refuse_expired(err); /* it is later than any that we know */

    /* The node stores a record before it sends it, so it may be further on than anyone has seen. */
    if (too_low)
        ok = namer->sign(node(p), name, root, 0, lifetime(p), &too_low, err);
    if (!ok || !read_back(p, &p->record, record, err))
        return false;
    return check_sequence(p, record->sequence, err) && remember(p, record->sequence, err);
}

static bool publish_record(struct publisher *p, struct error *err)
{
    struct ipns_record record;
    struct service *s;

    if (!(p->job->signer ? sign_here : have_node_sign)(p, &record, err))
        return false;
    p->result->sequence = record.sequence;
    p->result->validity = record.validity;
    for (size_t i = 0; (s = zzzync_network_service(p->network, i)); i++) {
        if (i == p->node || s->skipped || !s->kind->namer || !s->kind->namer->put ||
            s->kind->namer->put(s, &p->result->peer, record.bytes, err))
            continue;
        if (service_error_is_fatal(err) || (takes_replicas(s) && !node(p)))
            return false;
        report_error(p->network->reporter, NULL, err);
    }
    return true;
}

bool zzzync_publish(struct zzzync_network *network, const struct zzzync_publish_job *job,
                    struct zzzync_provider *result, struct error *err)
{
    struct publisher p = { .network = network, .job = job, .result = result };
    bool ok = choose_node(&p, err) && choose_name(&p, err) && pack(&p, err);

    ok = ok && claim_name(&p, err) && check_current_records(&p, err);
    ok = ok && upload(&p, err) && publish_record(&p, err);
    if (ok && node(&p))
        ok = node(&p)->kind->advertiser->advertise(node(&p), &network->dcid, err);
    block_set_free(&p.blocks);
    buf_free(&p.car);
    buf_free(&p.record);
    return ok;
}
