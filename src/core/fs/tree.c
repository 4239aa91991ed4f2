#include "archivist/core/fs/tree.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>

#include "archivist/core/work/interrupt.h"

struct walker {
    struct tree *tree;
    const struct tree_walk *walk;
    struct excluder *excluder;
    struct map inodes; /* of files that have several names, to the node of the first */
    uint32_t link_groups;
    dev_t device; /* of the root */
    struct subdir cursor;
    struct buf path; /* of the directory being listed, or of an entry in it */
    struct buf names;
    ARRAY(const char *) sorted;
};

static bool keep_name(void *context, const char *name, struct error *err)
{
    struct buf *names = context;

    buf_add(names, slice_of(name, strlen(name) + 1));
    return buf_check(names, err);
}

static int compare_names(const void *a, const void *b)
{
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

static bool sort_names(struct walker *w, struct error *err)
{
    w->sorted.len = 0;
    for (size_t at = 0; at < w->names.len; at += strlen(w->names.data + at) + 1) {
        const char **slot = array_push(&w->sorted, err);

        if (!slot)
            return false;
        *slot = w->names.data + at;
    }
    array_sort(&w->sorted, compare_names);
    return true;
}

static bool is_left_out(struct walker *w, const struct stat *info)
{
    if (excluder_match(w->excluder, w->path.data, S_ISDIR(info->st_mode)))
        return true;
    return w->walk->leave_out && w->walk->leave_out(w->walk->context, w->path.data, info);
}

/* Reports why the walk cannot see what is at w->path, and remembers the place. */
static bool add_unreadable(struct walker *w, struct error *why, struct error *err)
{
    report_error(w->walk->reporter, NULL, why);
    return map_insert(&w->tree->unreadable, buf_slice(&w->path), NULL, err) != NULL;
}

struct tree_node tree_node_of(const struct stat *info)
{
    return (struct tree_node){
        .size = S_ISREG(info->st_mode) ? (uint64_t)info->st_size : 0,
        .modified = { info->st_mtim.tv_sec, (int32_t)info->st_mtim.tv_nsec },
        .changed = { info->st_ctim.tv_sec, (int32_t)info->st_ctim.tv_nsec },
        .inode = info->st_ino,
        .mode = info->st_mode,
        .owner = { info->st_uid, info->st_gid },
    };
}

/* Puts the last node in one group with any earlier name of its file. */
static bool group_links(struct walker *w, const struct stat *info, struct error *err)
{
    const uint64_t inode[] = { info->st_dev, info->st_ino };
    struct tree_node *nodes = w->tree->nodes.items;
    size_t last = w->tree->nodes.len - 1;
    bool is_new;
    uint64_t *first = map_insert(&w->inodes, slice_of(inode, sizeof inode), &is_new, err);

    if (!first)
        return false;
    if (is_new)
        *first = last;
    else if (nodes[*first].link_group == 0)
        nodes[*first].link_group = ++w->link_groups;
    nodes[last].link_group = nodes[*first].link_group;
    return true;
}

static bool add_node(struct walker *w, const struct stat *info, struct error *err)
{
    struct tree *tree = w->tree;
    struct tree_node *node = array_push(&tree->nodes, err);

    if (!node)
        return false;
    *node = tree_node_of(info);
    node->path = tree->paths.len;
    if (info->st_nlink > 1 && !S_ISDIR(info->st_mode) && !group_links(w, info, err))
        return false;
    tree->bytes += node->size;
    buf_add(&tree->paths, slice_of(w->path.data, w->path.len + 1));
    report_progress(w->walk->reporter, tree->nodes.len, 0, "names");
    return buf_check(&tree->paths, err) && (w->walk->may_not_stop || interrupt_check(err));
}

/* Adds the entry at w->path, or reports why it does not belong in the tree. */
static bool examine(struct walker *w, const struct dir *dir, const char *name, struct error *err)
{
    struct stat info;
    struct error why;

    if (fstatat(dir->fd, name, &info, AT_SYMLINK_NOFOLLOW) != 0) {
        if (errno == ENOENT && w->walk->may_lose_names)
            return true;
        error_os(&why, dir_path(dir, name).text, "examine");
        return excluder_match(w->excluder, w->path.data, false) || add_unreadable(w, &why, err);
    }
    if (is_left_out(w, &info))
        return true;
    if (w->path.len > TREE_PATH_MAX) {
        error_set(&why, &FAULT_SKIPPED, "the path is over the limit of %d bytes", TREE_PATH_MAX);
        error_at(&why, dir_path(dir, name).text);
        return add_unreadable(w, &why, err);
    }
    if (S_ISREG(info.st_mode) || S_ISDIR(info.st_mode) || S_ISLNK(info.st_mode))
        return add_node(w, &info, err);
    report_warning(w->walk->reporter, &FAULT_SKIPPED, dir_path(dir, name).text, "skipped: a %s",
                   S_ISSOCK(info.st_mode)   ? "socket"
                   : S_ISFIFO(info.st_mode) ? "named pipe"
                                            : "device");
    return true;
}

/* Asks the parent, since a mount point that we may not enter is no fault. */
static bool is_mount_point(struct walker *w)
{
    struct error ignored;
    struct stat info;
    const struct dir *parent = subdir_enter_parent(&w->cursor, w->path.data, &ignored);

    return parent &&
           fstatat(parent->fd, path_base(w->path.data), &info, AT_SYMLINK_NOFOLLOW) == 0 &&
           info.st_dev != w->device;
}

/* Adds the entries of the directory at w->path. */
static bool list(struct walker *w, struct error *err)
{
    struct error why;
    const struct dir *dir = subdir_enter(&w->cursor, buf_slice(&w->path), &why);

    buf_clear(&w->names);
    if (!dir || !dir_each(dir, keep_name, &w->names, &why))
        return add_unreadable(w, &why, err);
    if (!sort_names(w, err))
        return false;
    if (w->path.len > 0)
        buf_add_char(&w->path, '/');

    size_t prefix = w->path.len;
    for (size_t i = 0; i < w->sorted.len; i++) {
        buf_resize(&w->path, prefix);
        buf_add_str(&w->path, w->sorted.items[i]);
        if (!buf_check(&w->path, err) || !examine(w, dir, w->sorted.items[i], err))
            return false;
    }
    return true;
}

/* Holds no descriptor on the way down, and the limit on a path bounds the recursion. */
static bool descend(struct walker *w, struct error *err)
{
    const struct tree *tree = w->tree;
    size_t i = tree->nodes.len;

    if (!list(w, err))
        return false;
    for (size_t end = tree->nodes.len; i < end && !w->walk->shallow; i++) {
        if (!S_ISDIR(tree->nodes.items[i].mode))
            continue;
        buf_clear(&w->path);
        buf_add_str(&w->path, tree_path(tree, &tree->nodes.items[i]));
        if (!buf_check(&w->path, err))
            return false;
        if (w->walk->excludes.one_file_system && is_mount_point(w))
            report_note(w->walk->reporter, "%s: not entered: another file system",
                        dir_path(w->walk->root, w->path.data).text);
        else if (!descend(w, err))
            return false;
    }
    return true;
}

static bool start(struct walker *w, struct error *err)
{
    const struct tree_walk *walk = w->walk;
    struct stat info;

    if (walk->excludes.one_file_system) {
        if (fstat(walk->root->fd, &info) != 0)
            return error_os(err, walk->root->path.text, "examine");
        w->device = info.st_dev;
    }
    return excluder_start(w->excluder, &walk->excludes, walk->root->path.text, err);
}

bool tree_walk(struct tree *tree, const struct tree_walk *walk, struct error *err)
{
    struct excluder own = { 0 };
    struct walker w = { .tree = tree,
                        .walk = walk,
                        .excluder = walk->excluder ? walk->excluder : &own,
                        .cursor.root = walk->root };
    bool ok = start(&w, err) && descend(&w, err);

    if (ok)
        excluder_warn_unused(&own, walk->root->path.text, walk->reporter);
    excluder_free(&own);
    map_free(&w.inodes);
    subdir_close(&w.cursor);
    buf_free(&w.path);
    buf_free(&w.names);
    free(w.sorted.items);
    return ok;
}

void tree_free(struct tree *tree)
{
    free(tree->nodes.items);
    buf_free(&tree->paths);
    map_free(&tree->unreadable);
    *tree = (struct tree){ 0 };
}

bool tree_is_unreadable(const struct tree *tree, struct slice path)
{
    while (!map_find(&tree->unreadable, path)) {
        if (path.len == 0)
            return false;
        path = path_dir_part(path);
    }
    return true;
}
