/* mempool.h: reading the file of operations that wait for their bundle.
 *
 * A writer appends to the file, but may also replace it, by a rename, with one that has latecomers
 * in its middle. So an offset or ordinal in a mempool holds only for the file that is open, and
 * must not be kept for a later opening. Those in bundles are final. */
#ifndef ARCHIVIST_PLC_FORMAT_MEMPOOL_H
#define ARCHIVIST_PLC_FORMAT_MEMPOOL_H

#include "archivist/core/stream/lines.h"
#include "archivist/plc/format/index.h"
#include "archivist/plc/format/op.h"

/* A zeroed mempool is empty and valid. It does not see what is appended after it is opened. */
struct plc_mempool {
    struct file file;
    uint64_t number;
    uint64_t size;
    uint64_t offset; /* of the first byte not yet read; at the end, of any torn line */
    bool unfinished; /* the last operation read lacks its newline */
    bool damaged;    /* it is known not to match its checksum, so reading it fails */

    uint64_t start, end;
    struct range_reader range;
    struct lines lines;
};

/* Fails with FAULT_MISSING if there is no such file. */
bool plc_mempool_open(struct plc_mempool *mempool, const struct dir *dir, uint64_t number,
                      struct error *err);

/* Goes back, or on, to the start of a line. */
void plc_mempool_seek(struct plc_mempool *mempool, uint64_t offset);

/* Treats the file as if it had no more than `size` bytes. */
void plc_mempool_shorten(struct plc_mempool *mempool, uint64_t size);

/* Extends *crc over a part of the file. */
bool plc_mempool_crc(const struct plc_mempool *mempool, uint64_t offset, uint64_t size,
                     uint32_t *crc, struct error *err);

/* Fails unless the file's first `size` bytes, which it must have, have this CRC-32. */
bool plc_mempool_check(struct plc_mempool *mempool, uint64_t size, uint32_t crc, struct error *err);

/* Counts the whole lines that are unread, without parsing or consuming them. */
bool plc_mempool_count(const struct plc_mempool *mempool, uint64_t *count, struct error *err);

/* Passes the lines that have been sealed since the file was started. *matched says whether they
 * are exactly those bundles' contents; if not, the rest of the file does not continue the index. */
bool plc_mempool_skip_sealed(struct plc_mempool *mempool, const struct plc_index *index,
                             bool *matched, struct error *err);

/* In bytes, less any zeros at the end. */
static inline uint64_t plc_mempool_unread(const struct plc_mempool *mempool)
{
    return mempool->end - mempool->offset;
}

/* Sets *agree if what is unread of one is the start of what is unread of the other. */
bool plc_mempool_compare(const struct plc_mempool *a, const struct plc_mempool *b, bool *agree,
                         struct error *err);

/* Gives the next operation, good until the next call. At the end op->line.data is NULL.
 * A last line that a crash or a running writer left incomplete counts as the end. */
bool plc_mempool_next(struct plc_mempool *mempool, struct plc_op *op, struct error *err);

/* Reads to the end, checking that each operation extends `tail`. `visit` may be NULL. */
bool plc_mempool_walk(struct plc_mempool *mempool, struct plc_tail *tail, plc_op_visitor *visit,
                      void *context, uint64_t *count, struct error *err);

void plc_mempool_close(struct plc_mempool *mempool);

#endif
