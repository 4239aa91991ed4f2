/* car.h: CARv1, a file of blocks. */
#ifndef ARCHIVIST_IPLD_CAR_H
#define ARCHIVIST_IPLD_CAR_H

#include "archivist/ipld/block.h"
#include "archivist/ipld/cbor.h"

enum {
    CAR_SECTION_MAX = IPLD_BLOCK_MAX + CID_MAX + 10, /* with its length */
};

/* Borrows from the bytes that it was opened on. */
struct car {
    struct cbor roots; /* a list of links */
    struct slice rest; /* empty after the last block */
    uint64_t size;     /* of the file, up to the end of `rest` */
};

/* Whether a file that starts like this is meant as a CAR. */
bool car_sniff(struct slice start);

/* What is no CAR at all is FAULT_NOT_AN_ARCHIVE. */
bool car_open(struct car *car, struct slice bytes, struct error *err);

/* Checks the framing, and not the hash. */
bool car_next(struct car *car, struct block *block, struct error *err);

/* `roots` is an encoded list of links. */
void car_put_header(struct buf *out, struct slice roots);
void car_put_block(struct buf *out, struct block block);

#endif
