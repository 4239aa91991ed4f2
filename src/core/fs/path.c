#include "archivist/core/fs/path.h"

#include <stdlib.h>

/* Appends as much of `text` as fits. */
static void path_add(struct path *path, struct slice text)
{
    size_t len = strlen(path->text);
    size_t room = sizeof path->text - 1 - len;
    size_t n = text.len < room ? text.len : room;

    if (n > 0)
        memcpy(path->text + len, text.data, n);
    path->text[len + n] = '\0';
}

struct path path_of(struct slice text)
{
    struct path path;

    while (text.len > 1 && text.data[text.len - 1] == '/')
        text.len--;
    path.text[0] = '\0';
    path_add(&path, text);
    return path;
}

const char *path_base(const char *path)
{
    const char *slash = strrchr(path, '/');

    return slash ? slash + 1 : path;
}

struct path path_parent(const char *path)
{
    struct path whole = path_of(slice_str(path));
    size_t len = (size_t)(path_base(whole.text) - whole.text);

    return path_of(len > 0 ? slice_of(whole.text, len) : SLICE("."));
}

struct path path_join(const char *dir, const char *name)
{
    struct path path;

    path.text[0] = '\0';
    if (name[0] != '/' && strcmp(dir, ".") != 0) {
        path_add(&path, slice_str(dir));
        if (strcmp(dir, "/") != 0)
            path_add(&path, SLICE("/"));
    }
    path_add(&path, slice_str(name));
    return path;
}

bool path_check_safe(struct slice path, struct error *err)
{
    struct slice rest = path;
    struct slice part;
    bool more = true;
    bool safe = path.len > 0 && !memchr(path.data, '\0', path.len);

    while (safe && more) {
        more = slice_cut(&rest, '/', &part);
        safe = !slice_starts(SLICE(".."), part);
    }
    return safe || error_set(err, &FAULT_UNSAFE_PATH, "the path \"%.*s\" is not safe to use",
                             SLICE_ARGS(path));
}

struct slice path_tidy(const char *typed)
{
    struct slice path = slice_str(typed);

    while (slice_starts(path, SLICE("./")))
        path = slice_from(path, 2);
    while (path.len > 1 && slice_ends(path, SLICE("/")))
        path.len--;
    return slice_equal(path, SLICE(".")) ? SLICE("") : path;
}

bool path_is_within(struct slice path, struct slice top)
{
    return top.len == 0 ||
           (slice_starts(path, top) && (path.len == top.len || path.data[top.len] == '/'));
}

struct slice path_dir_part(struct slice path)
{
    const char *slash = memrchr(path.data, '/', path.len);

    return slice_of(path.data, slash ? (size_t)(slash - path.data) : 0);
}

struct path path_resolve(const char *path)
{
    struct path real;

    return realpath(path, real.text) ? real : path_of(slice_str(path));
}

struct path path_absolute(const char *path)
{
    struct path whole = path_of(slice_str(path));
    struct slice known = slice_str(whole.text);
    struct path real;

    while (!realpath(known.len > 0 ? path_of(known).text : *path == '/' ? "/" : ".", real.text)) {
        if (known.len == 0)
            return whole;
        known = path_dir_part(known);
    }

    const char *rest = whole.text + known.len + strspn(whole.text + known.len, "/");
    return *rest ? path_join(real.text, rest) : real;
}
