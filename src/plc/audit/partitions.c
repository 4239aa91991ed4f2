#include "partitions.h"

#include <stdlib.h>

#include "archivist/core/fs/staged.h"

enum {
    CONTENT_PER_PILE = 192 << 20, /* whose briefs take less than half of that */
    HELD_IN_ALL = 64 << 20,
};

struct extent {
    uint64_t offset;
    size_t len;
};

struct pile {
    ARRAY(struct extent) extents;
    struct buf held;
    uint64_t size;
};

bool piles_start(struct piles *p, uint64_t content_size, const char *temp_dir, struct error *err)
{
    p->temp_dir = temp_dir;
    p->piles = mem_alloc((size_t)(content_size / CONTENT_PER_PILE + 1), sizeof *p->piles, err);
    p->count = p->piles ? (size_t)(content_size / CONTENT_PER_PILE + 1) : 0;
    return p->piles != NULL;
}

static bool spill(struct piles *p, struct pile *pile, struct error *err)
{
    struct extent *extent = array_push(&pile->extents, err);

    if (!extent)
        return false;
    *extent = (struct extent){ p->spilled, pile->held.len };
    if ((!p->spill.is_open && !staged_scratch(&p->spill, p->temp_dir, err)) ||
        !file_write(&p->spill, buf_slice(&pile->held), err))
        return error_hint(err,
                          "name a roomier place with --temp-dir, or split the work with --shard.");
    p->spilled += pile->held.len;
    buf_clear(&pile->held);
    return true;
}

bool piles_deal(struct piles *p, struct slice briefs, struct error *err)
{
    for (const struct plc_brief *brief; (brief = brief_take(&briefs));) {
        struct pile *pile = &p->piles[slice_hash(brief_did(brief)) % p->count];

        buf_add(&pile->held, slice_of(brief, brief->size));
        pile->size += brief->size;
        if (pile->size > PILE_MAX)
            return error_set(err, &FAULT_LIMIT,
                             "some DIDs have more history than the limit of %d bytes", PILE_MAX);
        if (!buf_check(&pile->held, err) ||
            (pile->held.len > HELD_IN_ALL / p->count && !spill(p, pile, err)))
            return false;
    }
    return true;
}

bool piles_take(struct piles *p, size_t i, struct buf *out, struct error *err)
{
    struct pile *pile = &p->piles[i];

    buf_clear(out);
    if (!buf_reserve(out, (size_t)pile->size))
        return error_no_memory(err);
    for (size_t k = 0; k < pile->extents.len; k++) {
        if (!file_append_range(&p->spill, pile->extents.items[k].offset, pile->extents.items[k].len,
                               out, err))
            return false;
    }
    buf_add(out, buf_slice(&pile->held));
    buf_free(&pile->held);
    return true;
}

void piles_free(struct piles *p)
{
    for (size_t i = 0; i < p->count; i++) {
        free(p->piles[i].extents.items);
        buf_free(&p->piles[i].held);
    }
    free(p->piles);
    file_close(&p->spill);
}
