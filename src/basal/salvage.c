/* A damaged length hides every later block from a reader that follows the lengths. So this looks
 * for CIDs instead, and for a length before each. */
#include "salvage.h"

#include "archivist/basal/blocks.h"
#include "archivist/core/work/interrupt.h"

enum {
    CID_HEAD = 2,         /* the version and the codec */
    LENGTH_BYTES_MAX = 4, /* enough for the largest block */
};

bool basal_next_cid(struct slice *rest, struct slice *cid)
{
    static const char multihash[] = { MULTIHASH_SHA256, 32 };

    while (rest->len >= SALVAGE_CID_SIZE) {
        const char *hash =
            memmem(rest->data + CID_HEAD, rest->len - SALVAGE_CID_SIZE + sizeof multihash,
                   multihash, sizeof multihash);

        if (!hash)
            break;
        *cid = slice_of(hash - CID_HEAD, SALVAGE_CID_SIZE);
        *rest = slice_from(*rest, (size_t)(cid->data - rest->data) + 1);
        if (cid->data[0] == 1)
            return true;
    }
    return false;
}

/* The block whose CID stands here, if one of the lengths that could stand before it is right. */
static bool block_at(struct slice bytes, struct slice cid, struct hasher *hasher,
                     struct block *block)
{
    size_t at = (size_t)(cid.data - bytes.data);
    struct error ignored;

    for (size_t width = 1; width <= MIN(at, LENGTH_BYTES_MAX); width++) {
        struct slice prefix = slice_of(cid.data - width, width);
        uint64_t len;

        if (!varint_take(&prefix, &len) || prefix.len > 0 || len < cid.len ||
            len > bytes.len - at || len > IPLD_BLOCK_MAX + cid.len)
            continue;
        *block = (struct block){ cid, slice_of(cid.data + cid.len, (size_t)len - cid.len) };
        if (cid_check(cid, block->data, hasher, &ignored))
            return true;
    }
    return false;
}

/* The hash does not cover the codec, so one flipped bit there disguises a block as a foreign one.
 */
static bool add_block(struct block_set *blocks, struct block block, struct error *err)
{
    struct cbor value;

    if (cid_is_dag_cbor(block.cid) || !cbor_parse(block.data, &value, err) ||
        basal_role_of(value) == BASAL_FOREIGN)
        return block_set_add(blocks, block, err);

    struct cid cid = cid_make(CID_DAG_CBOR, slice_from(block.cid, CID_HEAD));
    return block_set_copy(blocks, (struct block){ cid_bytes(&cid), block.data }, err);
}

bool basal_salvage(struct slice bytes, struct block_set *blocks, struct error *err)
{
    struct hasher hasher = { 0 };
    struct slice rest = bytes;
    struct slice cid;
    struct block block;
    bool ok = true;

    while (ok && basal_next_cid(&rest, &cid)) {
        ok = interrupt_check(err);
        if (ok && block_at(bytes, cid, &hasher, &block)) {
            ok = add_block(blocks, block, err);
            rest = slice_from(bytes, (size_t)(block.data.data - bytes.data) + block.data.len);
        }
    }
    hasher_free(&hasher);
    return ok;
}
