/* utf8.h: the characters of UTF-8 text. */
#ifndef ARCHIVIST_CORE_UTF8_H
#define ARCHIVIST_CORE_UTF8_H

#include "archivist/core/buf.h"

/* The length of the well-formed UTF-8 character that starts `text`, which is not empty, or 0.
 * `code_point` may be NULL. */
size_t utf8_next(struct slice text, uint32_t *code_point);

bool utf8_is_valid(struct slice text);
bool utf8_is_ascii(struct slice text);
void utf8_append(struct buf *out, uint32_t code_point);

#endif
