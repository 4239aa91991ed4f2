#include "side.h"

bool plc_side_open(struct plc_comparison *c, int which, struct error *err)
{
    struct plc_side *side = &c->sides[which];
    const char *place = which == OURS ? c->options->dir : c->options->other;

    side->is_remote = which == THEIRS && http_is_url(place);
    side->index = side->is_remote ? &side->remote.index : &side->repo.index;

    bool ok = side->is_remote
                  ? plc_remote_open(&side->remote, place, &c->options->http, c->reporter, err)
                  : plc_repo_open_checked(&side->repo, place, c->reporter, err);
    if (!ok || side->index->entries.len > 0)
        return ok;
    error_set(err, &FAULT_NOTHING_CHECKED, "there is no bundle to compare");
    return error_at(err, place);
}

void plc_side_close(struct plc_side *side)
{
    plc_content_free(&side->content);
    plc_downloader_free(&side->downloader);
    plc_remote_close(&side->remote);
    plc_repo_close(&side->repo);
}

bool plc_side_load(struct plc_side *side, uint64_t number, struct error *err)
{
    const struct plc_entry *entry = &side->index->entries.items[number - 1];
    struct plc_downloader *d = &side->downloader;

    if (!side->is_remote)
        return plc_content_load(&side->content, &side->repo.dir, entry, err);
    if (digest_equal(&side->content.hash, &entry->facts.content_hash))
        return true;
    if (!plc_download(d, &side->remote, number, err))
        return false;
    return plc_content_unpack(&side->content, buf_slice(&d->reply.body), entry, err) ||
           error_at(err, d->url.data);
}

void plc_side_op(const struct plc_side *side, size_t position, struct plc_op *op)
{
    struct error ignored;

    plc_op_parse(plc_content_line(&side->content, position), op, &ignored);
}

bool plc_comparison_key(const struct plc_op *op, struct buf *key, struct error *err)
{
    buf_clear(key);
    buf_add(key, op->did);
    buf_add_char(key, ' ');
    buf_add(key, op->cid);
    buf_add_char(key, ' ');
    buf_add_str(key, instant_format(op->time, 9).text);
    return buf_check(key, err);
}

bool plc_comparison_hash(struct plc_comparison *c, const struct plc_op *op, struct sha256 *hash,
                         struct error *err)
{
    struct digest digest;

    buf_clear(&c->encoded);

    /* What has no encoding can be the same only if it is spelled the same. */
    bool is_encoded = cbor_encode(&c->encoder, op->operation, &c->encoded, err);
    if (!is_encoded && err->fault == &FAULT_NO_MEMORY)
        return false;

    struct slice bytes = is_encoded ? buf_slice(&c->encoded) : op->operation.text;
    if (!hasher_sha256(&c->hasher, bytes, &digest, err))
        return false;
    *hash = sha256_pack(&digest);
    return true;
}

void plc_comparison_report(struct plc_comparison *c, const struct plc_difference *difference)
{
    c->counts[difference->kind]++;
    c->total++;
    c->options->on_difference(c->options->context, difference);
}
