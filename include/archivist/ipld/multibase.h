/* multibase.h: bytes as text. Each string of bytes has one spelling in a base, and no other is
 * read. */
#ifndef ARCHIVIST_IPLD_MULTIBASE_H
#define ARCHIVIST_IPLD_MULTIBASE_H

#include "archivist/core/buf.h"

enum base {
    BASE16,
    BASE32,
    BASE36, /* this and the next take quadratic time, and are for keys and CIDs */
    BASE58,
    BASE64,
    BASE64_PADDED,
    BASE64_URL,
};

/* Enough for n bytes in any base, with a letter before them and a NUL after. */
#define BASE_ROOM(n) (2 * (n) + 4)

/* Writes a C string into BASE_ROOM(bytes.len) bytes, and gives its length. */
size_t base_encode(enum base base, struct slice bytes, char *into);

/* The same after the base's multibase letter. */
size_t multibase_encode(enum base base, struct slice bytes, char *into);

void base_append(struct buf *out, enum base base, struct slice bytes);

/* Decodes into `room`. False if the text is malformed, or its bytes are more than `size`. */
bool base_decode(enum base base, struct slice text, void *room, size_t size, struct slice *out);

/* The same for the base that the first letter names. Upper-case bases are read too. */
bool multibase_decode(struct slice text, void *room, size_t size, struct slice *out);

#endif
