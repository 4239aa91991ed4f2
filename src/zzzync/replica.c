#include "replica.h"

#include "archivist/ipld/car.h"

enum {
    PAGE_LINKS = 16 * 1024, /* a third of the largest block */
};

struct packer {
    struct hasher hasher;
    struct buf page, index, blocks;
};

static void put_links(struct buf *out, const struct block *blocks, size_t count)
{
    cbor_put(out, CBOR_LIST, count);
    for (size_t i = 0; i < count; i++)
        cbor_put_link(out, blocks[i].cid);
}

static bool add_block(struct packer *p, const struct buf *data, struct cid *cid, struct error *err)
{
    if (!buf_check(data, err) || !cid_of(CID_DAG_CBOR, buf_slice(data), &p->hasher, cid, err))
        return false;
    car_put_block(&p->blocks, (struct block){ cid_bytes(cid), buf_slice(data) });
    return true;
}

static bool put_pages(struct packer *p, const block_list *blocks, struct error *err)
{
    cbor_put(&p->index, CBOR_LIST, (blocks->len + PAGE_LINKS - 1) / PAGE_LINKS);
    for (size_t i = 0; i < blocks->len; i += PAGE_LINKS) {
        struct cid cid;

        buf_clear(&p->page);
        put_links(&p->page, blocks->items + i, MIN(blocks->len - i, PAGE_LINKS));
        if (!add_block(p, &p->page, &cid, err))
            return false;
        cbor_put_link(&p->index, cid_bytes(&cid));
    }
    return true;
}

bool replica_pack(struct slice manifest, const block_list *blocks, struct buf *car,
                  struct cid *root, struct error *err)
{
    struct packer p = { 0 };
    bool ok = true;

    cbor_put(&p.index, CBOR_MAP, 2);
    cbor_put_text(&p.index, SLICE("blocks"));
    if (blocks->len > PAGE_LINKS)
        ok = put_pages(&p, blocks, err);
    else
        put_links(&p.index, blocks->items, blocks->len);
    cbor_put_text(&p.index, SLICE("manifest"));
    cbor_put_link(&p.index, manifest);
    ok = ok && add_block(&p, &p.index, root, err);
    if (ok && car) {
        buf_clear(&p.page);
        put_links(&p.page, &(struct block){ .cid = cid_bytes(root) }, 1);
        car_put_header(car, buf_slice(&p.page));
        buf_add(car, buf_slice(&p.blocks));
        for (size_t i = 0; i < blocks->len; i++)
            car_put_block(car, blocks->items[i]);
        ok = buf_check(&p.page, err) && buf_check(&p.blocks, err) && buf_check(car, err);
    }
    hasher_free(&p.hasher);
    buf_free(&p.page);
    buf_free(&p.index);
    buf_free(&p.blocks);
    return ok;
}

bool replica_manifest(struct slice root, struct slice *manifest)
{
    struct cbor index;
    struct error ignored;

    if (!cbor_parse(root, &index, &ignored))
        return false;
    *manifest = cbor_get(index, "manifest").content;
    return cbor_get(index, "manifest").type == CBOR_LINK;
}

bool replica_is_index(struct slice block)
{
    struct slice manifest;
    struct cbor page;
    struct error ignored;

    return replica_manifest(block, &manifest) ||
           (cbor_parse(block, &page, &ignored) && cbor_is_list_of(page, CBOR_LINK));
}

/* A key, and then its value's link, or a list of links that starts with a further shard. */
static bool is_pail_pair(struct cbor pair)
{
    struct cbor key;
    struct cbor value;

    if (pair.type != CBOR_LIST || pair.number != 2 || !cbor_next(&pair, &key) ||
        !cbor_next(&pair, &value))
        return false;
    return key.type == CBOR_TEXT && (value.type == CBOR_LINK || cbor_is_list_of(value, CBOR_LINK));
}

bool replica_check_layout(struct block root, struct error *err)
{
    struct cbor shard;

    if (!cbor_parse(root.data, &shard, err) || shard.type != CBOR_LIST || shard.number == 0)
        return true;
    for (struct cbor pair; cbor_next(&shard, &pair);) {
        if (!is_pail_pair(pair))
            return true;
    }
    error_set(err, &FAULT_ZZZYNC_PAIL,
              "the replica %s has a Pail root, as welo publishes, which is not supported",
              cid_text(root.cid).text);
    return error_hint(err, "get the log from its writer as a CAR file, and use 'basal merge'.");
}
