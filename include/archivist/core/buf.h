/* buf.h: growable bytes and arrays. A zeroed struct is empty and valid. */
#ifndef ARCHIVIST_CORE_BUF_H
#define ARCHIVIST_CORE_BUF_H

#include <stdarg.h>

#include "archivist/core/error.h"
#include "archivist/core/slice.h"

/* Appends do not report failure one by one. The first that runs out of memory sets `failed`, and
 * the owner asks buf_check() before it relies on the contents. */
struct buf {
    char *data; /* NULL, or followed by a NUL at data[len] */
    size_t len, cap;
    bool failed;
};

void buf_add(struct buf *buf, struct slice bytes);
void buf_add_char(struct buf *buf, char c);
void buf_add_str(struct buf *buf, const char *text);
void buf_printf(struct buf *buf, const char *format, ...) PRINTF_LIKE(2);
void buf_vprintf(struct buf *buf, const char *format, va_list args);

/* Room for n more bytes, or NULL. Fill some, then call buf_resize() with the new length. */
char *buf_reserve(struct buf *buf, size_t n);

/* Shortens the contents, or extends them over reserved room. */
void buf_resize(struct buf *buf, size_t len);

/* Empties the buffer, forgets any failure and keeps the memory. */
void buf_clear(struct buf *buf);
void buf_free(struct buf *buf);

static inline bool buf_check(const struct buf *buf, struct error *err)
{
    return !buf->failed || error_no_memory(err);
}

static inline const char *buf_str(const struct buf *buf)
{
    return buf->data ? buf->data : "";
}

static inline struct slice buf_slice(const struct buf *buf)
{
    return slice_of(buf_str(buf), buf->len);
}

/* Zeroed memory to be released with free(), or NULL. */
void *mem_alloc(size_t count, size_t size, struct error *err);

/* The type of a growable array. Release it with free(array.items). */
#define ARRAY(type)      \
    struct {             \
        type *items;     \
        size_t len, cap; \
    }

/* Appends a zeroed item and gives its address, good until the next push, or NULL.
 * Evaluates `array` more than once. */
#define array_push(array, err)                                                                 \
    ((array)->items =                                                                          \
         array_grow((array)->items, (array)->len, &(array)->cap, sizeof *(array)->items, err), \
     (array)->len < (array)->cap ? &(array)->items[(array)->len++] : NULL)

#define array_sort(array, compare) \
    array_sort_items((array)->items, (array)->len, sizeof *(array)->items, compare)

/* For the macros above. */
void *array_grow(void *items, size_t len, size_t *cap, size_t size, struct error *err);
void array_sort_items(void *items, size_t len, size_t size,
                      int (*compare)(const void *, const void *));

/* -1, 0 or 1, for comparison functions. */
#define ORDER(a, b) (((a) > (b)) - ((a) < (b)))

#endif
