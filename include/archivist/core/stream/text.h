/* text.h: text as people save it, turned into UTF-8. */
#ifndef ARCHIVIST_CORE_STREAM_TEXT_H
#define ARCHIVIST_CORE_STREAM_TEXT_H

#include <iconv.h>

#include "archivist/core/stream/stream.h"
#include "archivist/core/utf8.h"

/* Whether a file that starts like this is a web page. */
bool text_is_html(struct slice start);

/* Drops a byte-order mark, and converts from UTF-16 or UTF-32 if a mark or the NULs around the
 * first character show that. Anything else passes unchanged. A zeroed struct can be closed. */
struct text_reader {
    struct reader reader;
    struct peek_reader source;
    iconv_t converter;    /* NULL when the bytes pass unchanged */
    const char *encoding; /* NULL for UTF-8 */
    bool marked;          /* there was a byte-order mark */
    struct buf pending;   /* read, not yet converted */
    struct buf converted; /* converted, given up to `given` */
    size_t given;
};

bool text_reader_open(struct text_reader *text, struct reader *in, struct error *err);

/* The same for text that declares its encoding, by a name that iconv knows. A mark still wins. */
bool text_reader_open_as(struct text_reader *text, struct reader *in, const char *encoding,
                         struct error *err);
void text_reader_close(struct text_reader *text);

/* Appends a short text in another encoding. False, with nothing appended, if it is not valid in the
 * one or cannot be written in the other. */
bool text_recode(struct slice text, const char *from, const char *to, struct buf *out);

/* reader_slurp() through a text_reader. */
bool text_slurp(struct reader *in, size_t limit, struct buf *out, struct error *err);

#endif
