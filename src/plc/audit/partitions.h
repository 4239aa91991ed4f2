/* partitions.h: splits summaries by DID, so that each partition can be validated by itself in
 * bounded memory. What does not fit in memory meanwhile goes to one temporary file. */
#ifndef ARCHIVIST_PLC_AUDIT_PARTITIONS_H
#define ARCHIVIST_PLC_AUDIT_PARTITIONS_H

#include "../dids/op_summary.h"
#include "archivist/core/fs/file.h"

enum {
    PARTITION_MAX = 256 << 20
};

/* Zero it, then start it. */
struct partitions {
    struct partition *partitions;
    size_t count;
    const char *temp_dir;
    struct file spill;
    uint64_t spilled;
};

/* `content_size` is that of the lines to come. */
bool partitions_start(struct partitions *p, uint64_t content_size, const char *temp_dir,
                      struct error *err);
bool partitions_add(struct partitions *p, struct slice summaries, struct error *err);

/* Replaces the contents of `out` with a partition's summaries, in the order added. */
bool partitions_take(struct partitions *p, size_t i, struct buf *out, struct error *err);

/* Leaves it zeroed. */
void partitions_free(struct partitions *p);

#endif
