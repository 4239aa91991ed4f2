#include "archivist/ipld/block.h"

#include <stdlib.h>

bool block_set_keep(struct block_set *set, struct buf *bytes, struct slice *kept, struct error *err)
{
    char **slot = buf_check(bytes, err) ? array_push(&set->owned, err) : NULL;

    if (!slot) {
        buf_free(bytes);
        return false;
    }
    *slot = bytes->data;
    *kept = buf_slice(bytes);
    *bytes = (struct buf){ 0 };
    return true;
}

static bool has(const struct block_set *set, struct block block)
{
    const struct block *known = block_set_find(set, block.cid);

    return known && slice_equal(known->data, block.data);
}

bool block_set_add(struct block_set *set, struct block block, struct error *err)
{
    bool added;

    if (has(set, block))
        return true;

    struct block *slot = array_push(&set->blocks, err);
    if (!slot)
        return false;
    *slot = block;

    uint64_t *position = map_insert(&set->positions, block.cid, &added, err);
    if (position && added)
        *position = set->blocks.len - 1;
    return position != NULL;
}

bool block_set_copy(struct block_set *set, struct block block, struct error *err)
{
    if (has(set, block))
        return true;

    char **copy = array_push(&set->owned, err);
    if (!copy || !(*copy = mem_alloc(block.cid.len + block.data.len, 1, err)))
        return false;
    block.cid.data = memcpy(*copy, block.cid.data, block.cid.len);
    block.data.data = memcpy(*copy + block.cid.len, block.data.data, block.data.len);
    return block_set_add(set, block, err);
}

const struct block *block_set_find(const struct block_set *set, struct slice cid)
{
    const uint64_t *position = map_find(&set->positions, cid);

    return position ? &set->blocks.items[*position] : NULL;
}

void block_set_free(struct block_set *set)
{
    for (size_t i = 0; i < set->owned.len; i++)
        free(set->owned.items[i]);
    free(set->owned.items);
    free(set->blocks.items);
    map_free(&set->positions);
    *set = (struct block_set){ 0 };
}
