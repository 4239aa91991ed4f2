/* partitions.h: deals briefs into piles by DID, so that each pile can be judged by itself in
 * bounded memory. What does not fit in memory meanwhile goes to one temporary file. */
#ifndef ARCHIVIST_PLC_AUDIT_PARTITIONS_H
#define ARCHIVIST_PLC_AUDIT_PARTITIONS_H

#include "archivist/core/fs/file.h"
#include "op_summary.h"

enum {
    PILE_MAX = 256 << 20
};

/* Zero it, then start it. */
struct piles {
    struct pile *piles;
    size_t count;
    const char *temp_dir;
    struct file spill;
    uint64_t spilled;
};

/* `content_size` is that of the lines to come. */
bool piles_start(struct piles *p, uint64_t content_size, const char *temp_dir, struct error *err);
bool piles_deal(struct piles *p, struct slice briefs, struct error *err);

/* Replaces the contents of `out` with a pile's briefs, in the order dealt. */
bool piles_take(struct piles *p, size_t i, struct buf *out, struct error *err);
void piles_free(struct piles *p);

#endif
