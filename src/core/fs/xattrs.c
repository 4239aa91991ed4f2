/* In a list, each attribute is its name, a NUL, the length of its value, and the value. */
#include "archivist/core/fs/xattrs.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/xattr.h>

void xattrs_add(struct buf *list, struct xattr xattr)
{
    buf_add(list, slice_of(xattr.name, strlen(xattr.name) + 1));
    buf_add(list, slice_of(&xattr.value.len, sizeof xattr.value.len));
    buf_add(list, xattr.value);
}

bool xattrs_next(struct slice *list, struct xattr *xattr)
{
    size_t len;

    if (list->len == 0)
        return false;
    xattr->name = list->data;
    *list = slice_from(*list, strlen(xattr->name) + 1);
    memcpy(&len, list->data, sizeof len);
    xattr->value = slice_of(list->data + sizeof len, len);
    *list = slice_from(*list, sizeof len + len);
    return true;
}

/* An open file or, if `link` is set, the symlink at that path. */
struct holder {
    int fd;
    const char *link;
};

static ssize_t list_names(struct holder holder, char *into, size_t size)
{
    return holder.link ? llistxattr(holder.link, into, size) : flistxattr(holder.fd, into, size);
}

/* `room` has XATTR_SIZE_MAX bytes. */
static bool read_one(struct holder holder, const char *name, char *room, struct buf *list,
                     struct error *err)
{
    ssize_t len = holder.link ? lgetxattr(holder.link, name, room, XATTR_SIZE_MAX)
                              : fgetxattr(holder.fd, name, room, XATTR_SIZE_MAX);

    if (len < 0 && errno == ENODATA) /* it has just been removed */
        return true;
    if (len < 0) {
        error_os(err, NULL, "read the extended attribute");
        return error_wrap(err, "%s", name);
    }
    if (list->len + strlen(name) + (size_t)len > XATTRS_MAX)
        return error_set(err, &FAULT_SKIPPED,
                         "%s: the extended attributes are over the limit of %d bytes", name,
                         XATTRS_MAX);
    xattrs_add(list, (struct xattr){ name, slice_of(room, (size_t)len) });
    return true;
}

/* The least of the names that come after `previous`, or NULL. There are seldom more than two. */
static const char *name_after(struct slice names, const char *previous)
{
    const char *least = NULL;

    for (const char *name = names.data; name < names.data + names.len; name += strlen(name) + 1) {
        if (strcmp(name, previous) > 0 && (!least || strcmp(name, least) < 0))
            least = name;
    }
    return least;
}

static bool read_all(struct holder holder, struct buf *list, struct error *err)
{
    ssize_t len = list_names(holder, NULL, 0);
    char *room = NULL;
    bool ok = true;

    buf_clear(list);
    if (len > 0) {
        room = mem_alloc(1, XATTR_LIST_MAX + XATTR_SIZE_MAX, err);
        if (!room)
            return false;
        len = list_names(holder, room, XATTR_LIST_MAX);
    }
    /* ENOENT: there is no /proc to reach a symlink through. */
    if (len < 0 && errno != ENOTSUP && errno != ENOSYS && errno != ENOENT)
        ok = error_os(err, NULL, "list the extended attributes");
    for (const char *name = ""; len > 0 && (name = name_after(slice_of(room, (size_t)len), name));)
        ok &= read_one(holder, name, room + XATTR_LIST_MAX, list, err);
    free(room);
    if (buf_check(list, err))
        return ok;
    buf_clear(list);
    return false;
}

bool xattrs_read(int fd, struct buf *list, struct error *err)
{
    return read_all((struct holder){ .fd = fd }, list, err);
}

struct path xattrs_link_path(const struct dir *dir, const char *name)
{
    struct path path;

    snprintf(path.text, sizeof path.text, "/proc/self/fd/%d/%s", dir->fd, name);
    return path;
}

bool xattrs_read_link(const struct dir *dir, const char *name, struct buf *list, struct error *err)
{
    struct path path = xattrs_link_path(dir, name);

    return read_all((struct holder){ .link = path.text }, list, err);
}

bool xattr_pool_keep(struct xattr_pool *pool, struct slice *list, struct error *err)
{
    if (list->len == 0) {
        *list = SLICE("");
        return true;
    }

    uint64_t *position = map_insert(&pool->positions, *list, NULL, err); /* counted from 1 */
    if (!position)
        return false;
    if (*position == 0) {
        char **copy = array_push(&pool->lists, err);

        if (!copy || !(*copy = mem_alloc(list->len, 1, err)))
            return false;
        memcpy(*copy, list->data, list->len);
        *position = pool->lists.len;
    }
    list->data = pool->lists.items[*position - 1];
    return true;
}

void xattr_pool_free(struct xattr_pool *pool)
{
    for (size_t i = 0; i < pool->lists.len; i++)
        free(pool->lists.items[i]);
    free(pool->lists.items);
    map_free(&pool->positions);
    *pool = (struct xattr_pool){ 0 };
}
