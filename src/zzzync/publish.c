/* Uploads a replica, points the node's IPNS name at it, and advertises it under the DCID. */
#include <inttypes.h>

#include "archivist/zzzync/network.h"
#include "replica.h"

struct publisher {
    struct zzzync_network *network;
    const struct zzzync_publish_job *job;
    struct zzzync_provider *result;
    size_t node; /* which service uploads and advertises */
    struct buf record;
};

static struct service *node(const struct publisher *p)
{
    return zzzync_network_service(p->network, p->node);
}

static bool choose_node(struct publisher *p, struct error *err)
{
    struct peer_id own;
    size_t count = 0;

    for (size_t i = 0; i < p->network->services.len; i++) {
        const struct host *host = p->network->services.items[i].kind->host;

        if (host && host->upload && count++ == 0)
            p->node = i;
    }
    if (count != 1)
        return error_set(
            err, &FAULT_USAGE,
            "publishing needs exactly one --kubo: nothing else can upload or advertise");
    if (!node(p)->kind->advertiser->identify(node(p), &p->result->peer, err))
        return false;
    if (!p->job->signer)
        return true;
    if (!peer_id_of(signer_public(p->job->signer), &own, err))
        return false;
    if (peer_id_equal(&own, &p->result->peer))
        return true;
    error_set(err, &FAULT_USAGE, "the key is not the node's, so nobody would find its name");
    error_hint(err, "leave out --key, and the node signs.");
    return error_values(err, peer_id_text(&p->result->peer).text, peer_id_text(&own).text);
}

static bool is_this_log(const struct publisher *p, const struct ipns_record *record,
                        struct error *err)
{
    struct cid root;
    struct slice manifest;
    struct service *s;

    if (!ipns_target(record, &root, err))
        return false;
    if (slice_equal(cid_bytes(&root), cid_bytes(&p->result->replica)))
        return true;
    for (size_t i = 0; (s = zzzync_network_service(p->network, i)); i++) {
        if (s->kind->host && replica_fetch_block(s, cid_bytes(&root), err))
            return (replica_manifest(buf_slice(&s->reply.body), &manifest) &&
                    slice_equal(manifest, p->job->manifest)) ||
                   error_set(err, &FAULT_ZZZYNC_UNRELATED,
                             "the name points at %s, which is not this log",
                             cid_text(cid_bytes(&root)).text);
    }
    return error_wrap(err, "the name points at %s, which cannot be fetched",
                      cid_text(cid_bytes(&root)).text);
}

/* An expired record counts too: it is still the last word on the name. */
static bool check_current_record(const struct publisher *p, struct service *s, struct error *err)
{
    const struct peer_id *name = &p->result->peer;
    struct ipns_record record;
    struct slice bytes;
    char copy[ZZZYNC_RECORD_MAX];

    if (!s->kind->namer->get(s, name, &bytes, err)) {
        s->skipped = s != node(p) && !service_error_is_fatal(err);
        if (s->skipped)
            report_error(p->network->reporter, NULL, err);
        return s->skipped;
    }
    if (bytes.len == 0)
        return true;
    if (bytes.len <= sizeof copy) /* the service is about to be asked again */
        bytes.data = memcpy(copy, bytes.data, bytes.len);
    if (!ipns_authenticate(bytes, name, &record, err)) {
        report_finding(p->network->reporter, SEVERITY_WARNING, s->url.data, err);
        return true;
    }
    if (p->job->force || is_this_log(p, &record, err))
        return zzzync_sequences_raise(p->job->sequences, name, record.sequence, err);
    if (!service_error_is_fatal(err) && err->fault != &FAULT_NETWORK)
        err->fault = &FAULT_EXISTS;
    return error_hint(err, "a node has one name, with one value. Give --force to replace it.");
}

static bool check_current_records(const struct publisher *p, struct error *err)
{
    struct service *s;

    for (size_t i = 0; (s = zzzync_network_service(p->network, i)); i++) {
        if (s->kind->namer && s->kind->namer->put && !check_current_record(p, s, err))
            return false;
    }
    return true;
}

static bool save_sequence(const struct publisher *p, uint64_t sequence, struct error *err)
{
    struct zzzync_sequences *sequences = p->job->sequences;
    const uint64_t *seen = zzzync_sequences_find(sequences, &p->result->peer);

    if (seen && sequence < *seen) {
        error_set(err, &FAULT_ZZZYNC_OLDER,
                  "the node signed sequence %" PRIu64 ", which those who have seen %" PRIu64
                  " will refuse",
                  sequence, *seen);
        error_hint(err, "give the node's key with --key, and the sequence goes on from there.");
        report_error(p->network->reporter, NULL, err);
    }
    return zzzync_sequences_raise(sequences, &p->result->peer, sequence, err) &&
           zzzync_sequences_save(sequences, err);
}

/* The sequence is durable before it is used, so that it never goes back once the DHT has forgotten.
 */
static bool sign_here(struct publisher *p, struct error *err)
{
    const struct zzzync_publish_job *job = p->job;
    const uint64_t *seen = zzzync_sequences_find(job->sequences, &p->result->peer);
    uint64_t sequence = seen ? *seen + (*seen < UINT64_MAX) : 0;

    if (!ipns_create(job->signer, cid_bytes(&p->result->replica), sequence, job->lifetime,
                     &p->record, err))
        return false;
    return save_sequence(p, sequence, err) &&
           node(p)->kind->namer->put(node(p), &p->result->peer, buf_slice(&p->record), err);
}

static bool have_node_sign(struct publisher *p, struct error *err)
{
    const struct namer *namer = node(p)->kind->namer;
    struct slice bytes;

    if (!namer->sign(node(p), &p->result->peer, cid_bytes(&p->result->replica), p->job->lifetime,
                     err) ||
        !namer->get(node(p), &p->result->peer, &bytes, err))
        return false;
    buf_add(&p->record, bytes);
    return buf_check(&p->record, err);
}

static bool publish_record(struct publisher *p, struct error *err)
{
    struct ipns_record record;
    struct cid target;
    struct service *s;

    if (!(p->job->signer ? sign_here : have_node_sign)(p, err))
        return false;
    if (!ipns_authenticate(buf_slice(&p->record), &p->result->peer, &record, err) ||
        !ipns_target(&record, &target, err) ||
        !slice_equal(cid_bytes(&target), cid_bytes(&p->result->replica)))
        return service_reject(node(p), "is not the record that was just published", err);
    if (!save_sequence(p, record.sequence, err))
        return false;
    p->result->sequence = record.sequence;
    p->result->validity = record.validity;
    for (size_t i = 0; (s = zzzync_network_service(p->network, i)); i++) {
        if (i == p->node || s->skipped || !s->kind->namer || !s->kind->namer->put ||
            s->kind->namer->put(s, &p->result->peer, record.bytes, err))
            continue;
        if (service_error_is_fatal(err))
            return false;
        report_error(p->network->reporter, NULL, err);
    }
    return true;
}

bool zzzync_publish(struct zzzync_network *network, const struct zzzync_publish_job *job,
                    struct zzzync_provider *result, struct error *err)
{
    struct publisher p = { .network = network, .job = job, .result = result };
    struct buf car = { 0 };
    struct dcid dcid;
    bool ok = choose_node(&p, err) && dcid_of(job->manifest, &dcid, err);

    ok = ok && replica_pack(job->manifest, job->blocks, &car, &result->replica, err);
    ok = ok && check_current_records(&p, err);
    ok = ok &&
         node(&p)->kind->host->upload(node(&p), cid_bytes(&result->replica), buf_slice(&car), err);
    ok = ok && publish_record(&p, err);
    ok = ok && node(&p)->kind->advertiser->advertise(node(&p), &dcid, err);
    buf_free(&car);
    buf_free(&p.record);
    return ok;
}
