#include "fetch.h"

#include "archivist/ipld/car.h"
#include "replica.h"

bool fetch_charge(struct fetch *f, size_t bytes, struct error *err)
{
    if (bytes >= f->budget) {
        error_set(err, &FAULT_LIMIT, "the replica is over the limit of %zu bytes",
                  f->network->max_size);
        return error_hint(err, "raise --max-size if that is expected.");
    }
    f->budget -= bytes;
    return true;
}

bool fetch_reject_unrelated(const struct fetch *f, struct error *err)
{
    return error_set(err, &FAULT_ZZZYNC_UNRELATED, "the name points at %s, which is not this log",
                     cid_text(cid_bytes(&f->provider->replica)).text);
}

/* Keeps what is good in a CAR, even one that broke off. If any of it is bad, fills *flaw. */
static bool keep_blocks(struct fetch *f, struct slice bytes, struct error *flaw, struct error *err)
{
    struct car car;
    struct block block;

    if (!car_open(&car, bytes, flaw)) {
        if (flaw->fault == &FAULT_NOT_AN_ARCHIVE)
            flaw->fault = &FAULT_CORRUPT;
        return true;
    }
    while (car.rest.len > 0 && car_next(&car, &block, flaw)) {
        if (!cid_check(block.cid, block.data, &f->hasher, flaw))
            error_prefix(flaw, "block %s", cid_text(block.cid).text);
        else if (!block_set_add(&f->received, block, err))
            return false;
    }
    return true;
}

/* Fails only if there is no going on with this host. f->flaw tells of anything less. */
static bool receive_car(struct fetch *f, struct error *err)
{
    struct service *s = f->host;
    struct slice bytes;
    struct error ignored;
    bool whole = s->kind->host->get_car(s, f->provider, f->budget, &f->flaw);

    f->has_car = true;
    if (whole)
        error_set(&f->flaw, &FAULT_MISSING, "the replica lacks a block");
    if (service_error_is_fatal(&f->flaw)) {
        *err = f->flaw;
        return false;
    }
    return fetch_charge(f, s->reply.over_limit ? f->budget : s->reply.body.len, err) &&
           block_set_keep(&f->received, &s->reply.body, &bytes, err) &&
           keep_blocks(f, bytes, whole ? &f->flaw : &ignored, err);
}

bool fetch_ahead(struct fetch *f, struct error *err)
{
    return f->has_car || receive_car(f, err);
}

static bool receive_block(struct fetch *f, struct slice cid, struct error *err)
{
    struct service *s = f->host;

    if (!s->kind->host->get_block(s, cid, err))
        return false;

    struct block block = { cid, buf_slice(&s->reply.body) };
    if (!cid_check(cid, block.data, &f->hasher, err))
        return error_at(err, s->url.data);
    return fetch_charge(f, block.data.len + cid.len, err) &&
           block_set_copy(&f->received, block, err);
}

static bool receive_in_car(struct fetch *f, struct slice cid, struct error *err)
{
    if (!fetch_ahead(f, err))
        return false;
    if (block_set_find(&f->received, cid))
        return true;
    *err = f->flaw;
    return error_at(err, f->host->url.data);
}

bool fetch_block(struct fetch *f, struct slice cid, struct block *block, struct error *err)
{
    if (!block_set_find(&f->received, cid) &&
        !(f->host->kind->host->get_block ? receive_block : receive_in_car)(f, cid, err))
        return false;
    *block = *block_set_find(&f->received, cid);
    return true;
}

bool fetch_root(struct fetch *f, struct block *root, struct error *err)
{
    struct slice cid = cid_bytes(&f->provider->replica);
    struct slice claimed;

    if (!cid_is_dag_cbor(cid))
        return fetch_reject_unrelated(f, err);
    if (!fetch_block(f, cid, root, err))
        return false;
    if (replica_manifest(root->data, &claimed) &&
        !slice_equal(claimed, cid_bytes(&f->network->manifest)))
        return fetch_reject_unrelated(f, err);
    return replica_check_layout(*root, err);
}

/* Whether it follows from blocks that match their CIDs. */
static bool is_verdict(const struct error *err)
{
    return err->fault == &FAULT_ZZZYNC_UNRELATED || err->fault == &FAULT_ZZZYNC_PAIL ||
           err->fault == &FAULT_ZZZYNC_STALE;
}

bool fetch_from_hosts(struct fetch *f, bool (*job)(void *context, struct error *err), void *context,
                      struct error *err)
{
    struct error passing = { 0 };

    for (size_t i = 0; (f->host = zzzync_network_service(f->network, i)); i++) {
        if (!f->host->kind->host)
            continue;
        f->budget = f->network->max_size;
        f->has_car = false;
        if (job(context, err))
            return true;
        if (service_error_is_fatal(err) || is_verdict(err))
            return false;
        if (err->fault == &FAULT_NETWORK)
            passing = *err;
        report_note(f->network->reporter, "%.*s: %s", SLICE_ARGS(f->host->base), err->message);
    }
    if (passing.fault) /* a later run may fare better, whatever the last host said */
        *err = passing;
    return false;
}

void fetch_free(struct fetch *f)
{
    block_set_free(&f->received);
    hasher_free(&f->hasher);
}
