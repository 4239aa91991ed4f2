#include "partitions.h"

#include <stdlib.h>

#include "archivist/core/fs/staged.h"

enum {
    CONTENT_PER_PARTITION = 192 << 20, /* whose summaries take less than half of that */
    BUFFERED_MAX = 64 << 20,
};

struct extent {
    uint64_t offset;
    size_t len;
};

struct partition {
    ARRAY(struct extent) extents;
    struct buf buffered;
    uint64_t size;
};

bool partitions_start(struct partitions *p, uint64_t content_size, const char *temp_dir,
                      struct error *err)
{
    p->temp_dir = temp_dir;
    p->partitions =
        mem_alloc((size_t)(content_size / CONTENT_PER_PARTITION + 1), sizeof *p->partitions, err);
    p->count = p->partitions ? (size_t)(content_size / CONTENT_PER_PARTITION + 1) : 0;
    return p->partitions != NULL;
}

static bool spill(struct partitions *p, struct partition *partition, struct error *err)
{
    struct extent *extent = array_push(&partition->extents, err);

    if (!extent)
        return false;
    *extent = (struct extent){ p->spilled, partition->buffered.len };
    if ((!p->spill.is_open && !staged_scratch(&p->spill, p->temp_dir, err)) ||
        !file_write(&p->spill, buf_slice(&partition->buffered), err))
        return error_hint(err,
                          "name a roomier place with --temp-dir, or split the work with --shard.");
    p->spilled += partition->buffered.len;
    buf_clear(&partition->buffered);
    return true;
}

bool partitions_add(struct partitions *p, struct slice summaries, struct error *err)
{
    for (const struct plc_op_summary *summary; (summary = summary_take(&summaries));) {
        struct partition *partition = &p->partitions[slice_hash(summary_did(summary)) % p->count];

        buf_add(&partition->buffered, slice_of(summary, summary->size));
        partition->size += summary->size;
        if (partition->size > PARTITION_MAX)
            return error_set(err, &FAULT_LIMIT,
                             "some DIDs have more history than the limit of %d bytes",
                             PARTITION_MAX);
        if (!buf_check(&partition->buffered, err) ||
            (partition->buffered.len > BUFFERED_MAX / p->count && !spill(p, partition, err)))
            return false;
    }
    return true;
}

bool partitions_take(struct partitions *p, size_t i, struct buf *out, struct error *err)
{
    struct partition *partition = &p->partitions[i];

    buf_clear(out);
    if (!buf_reserve(out, (size_t)partition->size))
        return error_no_memory(err);
    for (size_t k = 0; k < partition->extents.len; k++) {
        if (!file_append_range(&p->spill, partition->extents.items[k].offset,
                               partition->extents.items[k].len, out, err))
            return false;
    }
    buf_add(out, buf_slice(&partition->buffered));
    buf_free(&partition->buffered);
    return true;
}

void partitions_free(struct partitions *p)
{
    for (size_t i = 0; i < p->count; i++) {
        free(p->partitions[i].extents.items);
        buf_free(&p->partitions[i].buffered);
    }
    free(p->partitions);
    file_close(&p->spill);
    *p = (struct partitions){ 0 };
}
