/* segment.h: one file of the DID index: where each operation of a run of bundles is, sorted by the
 * hash of its DID. specs/plcbundle.md gives the layout. Any damage is FAULT_PLC_DID_INDEX. */
#ifndef ARCHIVIST_PLC_DIDS_SEGMENT_H
#define ARCHIVIST_PLC_DIDS_SEGMENT_H

#include "archivist/plc/format/index.h"

enum {
    SEGMENT_PAGE_POSTINGS = 63,
    POSTING_CHECK_BITS = 30,
};

struct posting {
    uint64_t key;   /* slice_hash() of the DID */
    uint64_t place; /* the ordinal, and below it some of the line's CRC */
};

static inline uint64_t posting_place(uint64_t ordinal, struct slice line)
{
    return ordinal << POSTING_CHECK_BITS | crc32_extend(0, line) >> (32 - POSTING_CHECK_BITS);
}

static inline uint64_t posting_ordinal(uint64_t place)
{
    return place >> POSTING_CHECK_BITS;
}

int posting_compare(const void *a, const void *b);

/* Threads may share a segment. */
struct segment {
    struct plc_range bundles;
    struct digest head; /* the chain hash of the last one, which stands for all their contents */
    struct file file;
    _Atomic int32_t *drifts; /* what searches have learnt of where the keys lie */
};

/* Must come before segment_find(). */
bool segment_prepare(struct segment *segment, struct error *err);
void segment_close(struct segment *segment);

/* Checks the last page, or with `thorough` every page. */
bool segment_check(const struct segment *segment, bool thorough, struct error *err);

typedef ARRAY(uint64_t) place_list;

/* Appends the places that have this key, ascending. */
bool segment_find(const struct segment *segment, uint64_t key, place_list *places,
                  struct error *err);

/* Each fills `out`, for a segment whose file is not open yet. The postings are sorted. */
bool segment_write(const struct segment *segment, const struct posting *postings,
                   struct writer *out, struct error *err);
bool segment_merge(const struct segment *segment, const struct segment *parts, size_t count,
                   struct writer *out, struct error *err);

#endif
