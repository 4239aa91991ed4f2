/* zip_records.h: spells out the records of a zip, using Zip64 only where a number needs it. */
#ifndef ARCHIVIST_BAG_CONTAINER_ZIP_RECORDS_H
#define ARCHIVIST_BAG_CONTAINER_ZIP_RECORDS_H

#include "archivist/core/buf.h"

enum {
    ZIP_FLAG_UTF8 = 1 << 11
};

/* What an entry's local header and its record in the directory both say. */
struct zip_header {
    struct slice name;
    uint64_t offset, stored_size, size;
    uint32_t crc, dos_time;
    uint16_t flags, method;
};

/* Each appends. */
void zip_put_number(struct buf *out, uint64_t value, size_t size);
void zip_put_local(struct buf *out, const struct zip_header *header);
void zip_put_central(struct buf *out, const struct zip_header *header);

/* Ends a directory of `count` records, which is to lie at `offset`. */
void zip_put_end(struct buf *directory, uint64_t count, uint64_t offset);

#endif
