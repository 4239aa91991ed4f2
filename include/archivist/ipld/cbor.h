/* cbor.h: strict DAG-CBOR, in which a value has one encoding. Reading is done in place. */
#ifndef ARCHIVIST_IPLD_CBOR_H
#define ARCHIVIST_IPLD_CBOR_H

#include "archivist/ipld/cid.h"

/* The first seven after CBOR_ABSENT are in the order of CBOR's major types. */
enum cbor_type {
    CBOR_ABSENT,
    CBOR_UNSIGNED,
    CBOR_NEGATIVE,
    CBOR_BYTES,
    CBOR_TEXT,
    CBOR_LIST,
    CBOR_MAP,
    CBOR_LINK,
    CBOR_BOOL,
    CBOR_NULL,
    CBOR_FLOAT,
};

/* Borrows from the parsed bytes. A zeroed value is absent. */
struct cbor {
    enum cbor_type type;
    uint64_t number;      /* an integer (-1 - n if negative), a count, a truth, or a float's bits */
    struct slice content; /* the bytes, the text, the link's CID, or the encoded members */
};

/* Validates one value and nothing after it. Fails with FAULT_IPLD_ENCODING or FAULT_LIMIT. */
bool cbor_parse(struct slice bytes, struct cbor *out, struct error *err);

/* Takes the next item out of a copy of a list or map; a map's keys and values come in turn.
 * False after the last, and for any other type. */
bool cbor_next(struct cbor *container, struct cbor *item);

/* Absent unless `map` is a map with this key. */
struct cbor cbor_get(struct cbor map, const char *key);

bool cbor_is_text(struct cbor value, const char *text);
bool cbor_is_list_of(struct cbor value, enum cbor_type type);

/* Calls `visit` for each link in a value, at any depth, until it fails. */
typedef bool link_visitor(void *context, struct slice cid, struct error *err);
bool cbor_each_link(struct cbor value, link_visitor *visit, void *context, struct error *err);

/* The order of a map's keys: by length, then bytewise. */
int cbor_compare_keys(struct slice a, struct slice b);

/* Appends a value of any type, or only the head of one that has content. */
void cbor_put(struct buf *out, enum cbor_type type, uint64_t number);
void cbor_put_bytes(struct buf *out, struct slice bytes);
void cbor_put_text(struct buf *out, struct slice text);
void cbor_put_link(struct buf *out, struct slice cid);

#endif
