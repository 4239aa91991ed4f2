#include "archivist/core/stream/lines.h"

#include <inttypes.h>

#include "archivist/core/work/interrupt.h"

void lines_start(struct lines *lines, struct reader *in, enum line_ends ends, size_t limit)
{
    buf_clear(&lines->window);
    *lines = (struct lines){ .in = in, .ends = ends, .limit = limit, .window = lines->window };
}

static bool refill(struct lines *lines, struct error *err)
{
    struct buf *window = &lines->window;
    size_t got;

    if (lines->pos > 0) {
        memmove(window->data, window->data + lines->pos, window->len - lines->pos);
        buf_resize(window, window->len - lines->pos);
        lines->pos = 0;
    }
    char *room = buf_reserve(window, STREAM_CHUNK);
    if (!room)
        return error_no_memory(err);
    if (!interrupt_check(err) || !lines->in->read(lines->in, room, STREAM_CHUNK, &got, err))
        return false;
    buf_resize(window, window->len + got);
    lines->drained = got == 0;
    return true;
}

/* The length of the line at the start of `rest`, of which `from` bytes hold no line end. */
static size_t line_length(const struct lines *lines, struct slice rest, size_t from)
{
    if (lines->ends == LINES_LF) {
        const char *end = memchr(rest.data + from, '\n', rest.len - from);

        return end ? (size_t)(end - rest.data) : rest.len;
    }
    for (;; from++) {
        from += strcspn(rest.data + from, "\r\n"); /* the window ends in a NUL, and may hold more */
        if (from == rest.len || rest.data[from] != '\0')
            return from;
    }
}

bool lines_next(struct lines *lines, struct slice *line, struct error *err)
{
    struct slice rest;
    size_t len = 0;

    for (;;) {
        rest = slice_from(buf_slice(&lines->window), lines->pos);
        len = line_length(lines, rest, len);
        if (len > lines->limit)
            return error_set(err, &FAULT_LIMIT,
                             "line %" PRIu64 " is longer than the limit of %zu bytes",
                             lines->number + 1, lines->limit);

        /* A CR in the last place may be the first half of a CRLF. */
        bool whole = len + 1 < rest.len || (len < rest.len && rest.data[len] == '\n');
        if (whole || lines->drained)
            break;
        if (!refill(lines, err))
            return false;
    }
    if (rest.len == 0) {
        *line = slice_of(NULL, 0);
        return true;
    }

    struct slice after = slice_from(rest, len);
    size_t taken = len + (slice_starts(after, SLICE("\r\n")) ? 2 : after.len > 0);
    *line = slice_of(rest.data, len);
    lines->unfinished = after.len == 0;
    lines->number++;
    lines->offset += taken;
    lines->pos += taken;
    return true;
}

void lines_free(struct lines *lines)
{
    buf_free(&lines->window);
}
