#include "archivist/core/fs/subdir.h"

#include <errno.h>
#include <fcntl.h>

static bool step(struct subdir *b, struct slice part, struct error *err)
{
    const int flags = O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC;
    const struct dir *from = b->here.is_open ? &b->here : b->root;

    if (b->where.len > 0)
        buf_add_char(&b->where, '/');
    buf_add(&b->where, part);
    if (!buf_check(&b->where, err))
        return false;

    const char *name = b->where.data + b->where.len - part.len;
    struct path path = dir_path(from, name);
    int fd = openat(from->fd, name, flags);
    if (fd < 0 && errno == ENOENT && b->create_mode != 0) {
        if (mkdirat(from->fd, name, b->create_mode) != 0 && errno != EEXIST)
            return error_os(err, path.text, "create the directory");
        fd = openat(from->fd, name, flags);
    }
    if (fd < 0 && errno != ENOTDIR && errno != ELOOP)
        return error_os(err, path.text, "open the directory");
    if (fd < 0) {
        error_set(err, &FAULT_IN_THE_WAY, "a symlink or a file stands where a directory should");
        return error_at(err, path.text);
    }
    dir_close(&b->here);
    b->here = (struct dir){ fd, true, path, b->root->medium };
    return true;
}

static void return_to_root(struct subdir *b)
{
    dir_close(&b->here);
    buf_clear(&b->where);
}

const struct dir *subdir_enter(struct subdir *b, struct slice path, struct error *err)
{
    if (!path_is_within(path, buf_slice(&b->where)))
        return_to_root(b);
    while (b->where.len < path.len) {
        struct slice rest = slice_from(path, b->where.len + (b->where.len > 0));
        struct slice part;

        slice_cut(&rest, '/', &part);
        if (!step(b, part, err)) {
            return_to_root(b);
            return NULL;
        }
    }
    return b->here.is_open ? &b->here : b->root;
}

void subdir_close(struct subdir *b)
{
    dir_close(&b->here);
    buf_free(&b->where);
}
