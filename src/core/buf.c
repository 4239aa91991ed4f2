#include "archivist/core/buf.h"

#include <assert.h>
#include <stdio.h>
#include <stdlib.h>

char *buf_reserve(struct buf *buf, size_t n)
{
    if (buf->failed)
        return NULL;
    if (n < buf->cap - buf->len) /* strictly less: the NUL needs a byte */
        return buf->data + buf->len;

    char *data = NULL;
    size_t cap = 0;
    if (n < SIZE_MAX / 4 && buf->cap < SIZE_MAX / 4) {
        cap = buf->len + n + 1;
        if (cap < 2 * buf->cap)
            cap = 2 * buf->cap;
        data = realloc(buf->data, cap);
    }
    if (!data) {
        buf->failed = true;
        return NULL;
    }
    buf->data = data;
    buf->cap = cap;
    data[buf->len] = '\0';
    return data + buf->len;
}

void buf_resize(struct buf *buf, size_t len)
{
    assert(len == 0 || len < buf->cap);
    buf->len = len;
    if (buf->data)
        buf->data[len] = '\0';
}

void buf_add(struct buf *buf, struct slice bytes)
{
    char *room = buf_reserve(buf, bytes.len);

    if (room && bytes.len > 0) {
        memcpy(room, bytes.data, bytes.len);
        buf_resize(buf, buf->len + bytes.len);
    }
}

void buf_add_char(struct buf *buf, char c)
{
    buf_add(buf, slice_of(&c, 1));
}

void buf_add_str(struct buf *buf, const char *text)
{
    buf_add(buf, slice_str(text));
}

void buf_vprintf(struct buf *buf, const char *format, va_list args)
{
    size_t wanted = 64; /* a guess; the first attempt learns the real length */

    for (char *room; (room = buf_reserve(buf, wanted));) {
        size_t size = buf->cap - buf->len;
        va_list copy;

        va_copy(copy, args);
        wanted = (size_t)vsnprintf(room, size, format, copy); /* -1 is more than can be reserved */
        va_end(copy);
        if (wanted < size) {
            buf->len += wanted;
            return;
        }
        *room = '\0';
    }
}

void buf_printf(struct buf *buf, const char *format, ...)
{
    va_list args;

    va_start(args, format);
    buf_vprintf(buf, format, args);
    va_end(args);
}

void buf_clear(struct buf *buf)
{
    buf_resize(buf, 0);
    buf->failed = false;
}

void buf_free(struct buf *buf)
{
    free(buf->data);
    *buf = (struct buf){ 0 };
}

void *mem_alloc(size_t count, size_t size, struct error *err)
{
    void *memory = calloc(count ? count : 1, size ? size : 1);

    if (!memory)
        error_no_memory(err);
    return memory;
}

void *array_grow(void *items, size_t len, size_t *cap, size_t size, struct error *err)
{
    if (len == *cap) {
        size_t larger = len ? 2 * len : 8;
        void *moved = reallocarray(items, larger, size);

        if (!moved) {
            error_no_memory(err);
            return items;
        }
        items = moved;
        *cap = larger;
    }
    memset((char *)items + len * size, 0, size);
    return items;
}

void array_sort_items(void *items, size_t len, size_t size,
                      int (*compare)(const void *, const void *))
{
    if (len > 1) /* qsort() may not be given NULL */
        qsort(items, len, size, compare);
}
