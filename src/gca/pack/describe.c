#include "describe.h"

#include <fcntl.h>

struct attributes gca_attributes_of(const struct tree_node *node)
{
    return (struct attributes){ .modified = node->modified,
                                .mode = (uint16_t)(node->mode & ALLPERMS),
                                .has_modified = true,
                                .has_mode = !S_ISLNK(node->mode),
                                .has_owner = true,
                                .owner = node->owner,
                                .link_group = node->link_group };
}

static bool add_xattrs(int fd, const char *path, struct attributes *attributes, struct buf *xattrs,
                       struct error *err)
{
    bool ok = xattrs_read(fd, xattrs, err);

    attributes->xattrs = buf_slice(xattrs);
    return ok || error_at(err, path);
}

bool gca_describe_file(const struct source *source, const struct tree_node *node,
                       struct attributes *attributes, struct buf *xattrs, struct error *err)
{
    struct tree_node now = tree_node_of(&source->info);

    now.link_group = node->link_group;
    *attributes = gca_attributes_of(&now);
    attributes->sparse = source_has_holes(source);
    return add_xattrs(source->file.fd, source->file.path.text, attributes, xattrs, err);
}

bool gca_describe_node(struct subdir *cursor, const char *path, const struct tree_node *node,
                       struct attributes *attributes, struct buf *xattrs, struct error *err)
{
    const struct dir *parent = subdir_enter_parent(cursor, path, err);
    const char *name = path_base(path);
    struct file dir;
    bool ok;

    *attributes = gca_attributes_of(node);
    if (!parent)
        return false;
    if (S_ISLNK(node->mode)) {
        ok = xattrs_read_link(parent, name, xattrs, err);
        attributes->xattrs = buf_slice(xattrs);
        return ok || error_at(err, dir_path(parent, name).text);
    }
    if (!file_open(&dir, parent, name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW, err))
        return false;
    ok = add_xattrs(dir.fd, dir.path.text, attributes, xattrs, err);
    file_close(&dir);
    return ok;
}

bool gca_describe_top(const struct dir *top, const char *out, struct attributes *attributes,
                      struct buf *xattrs, struct error *err)
{
    struct stat info;

    *attributes = (struct attributes){ 0 };
    if (fstat(top->fd, &info) != 0)
        return error_os(err, top->path.text, "examine");

    struct tree_node node = tree_node_of(&info);
    struct path above_out = path_parent(path_absolute(out).text);
    *attributes = gca_attributes_of(&node);
    attributes->has_modified = strcmp(above_out.text, path_absolute(top->path.text).text) != 0;
    return add_xattrs(top->fd, top->path.text, attributes, xattrs, err);
}
