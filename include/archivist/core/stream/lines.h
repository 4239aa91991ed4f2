/* lines.h: splits a stream into lines without copying them. */
#ifndef ARCHIVIST_CORE_STREAM_LINES_H
#define ARCHIVIST_CORE_STREAM_LINES_H

#include "archivist/core/stream/stream.h"

enum line_ends {
    LINES_LF,  /* a CR is part of the line */
    LINES_ANY, /* LF, CRLF or CR */
};

/* A zeroed struct is valid. Starting it again reuses its memory. */
struct lines {
    uint64_t number; /* of the last line given, from 1 */
    uint64_t offset; /* of the first byte not yet given */
    bool unfinished; /* the last line given had no line end */

    struct reader *in;
    enum line_ends ends;
    size_t limit;
    struct buf window;
    size_t pos;
    bool drained;
};

/* A line longer than `limit` bytes will fail with FAULT_LIMIT. */
void lines_start(struct lines *lines, struct reader *in, enum line_ends ends, size_t limit);

/* Gives the next line without its line end, good until the next call. After the last line,
 * line->data is NULL. */
bool lines_next(struct lines *lines, struct slice *line, struct error *err);

void lines_free(struct lines *lines);

#endif
