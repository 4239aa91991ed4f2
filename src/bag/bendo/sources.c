#include "sources.h"

#include <stdlib.h>

#include "archivist/bag/bag.h"
#include "archivist/core/stream/text.h"

/* Takes over file.path. `shown` is the file's path for messages. */
static bool add_file(struct bag_sources *sources, struct bag_source file, const char *slot,
                     const char *shown, struct reporter *reporter, struct error *err)
{
    struct bag_source *added = array_push(&sources->files, err);
    bool is_new;

    if (!added) {
        free(file.path);
        return false;
    }
    *added = file;
    added->slot = sources->names.len;
    buf_add(&sources->names, slice_of(slot, strlen(slot) + 1));
    sources->bytes += file.size;
    if (!map_insert(&sources->slots, slice_str(slot), &is_new, err))
        return false;

    if (slot[0] == '@')
        report_warning(reporter, &FAULT_BAG_NAME, shown,
                       "Bendo cannot reach the slot %s: it reads a leading @ as a version", slot);
    if (!is_new)
        error_set(err, &FAULT_USAGE, "another of the files given would also be named %s", slot);
    else if (!utf8_is_valid(slice_str(slot)))
        error_set(err, &FAULT_SKIPPED, "the name is not UTF-8, so an item cannot hold it");
    else
        return buf_check(&sources->names, err);
    report_error(reporter, shown, err);
    return true;
}

static bool is_store(void *store, const char *path, const struct stat *info)
{
    const struct stat *own = *(const struct stat **)store;

    (void)path;
    return info->st_dev == own->st_dev && info->st_ino == own->st_ino;
}

static bool add_nodes(struct bag_sources *sources, const char *root, const struct dir *dir,
                      const struct tree *tree, struct reporter *reporter, struct error *err)
{
    struct map parents = { 0 };
    bool ok = true;

    for (size_t i = 0; ok && i < tree->nodes.len; i++)
        ok = map_insert(&parents, path_dir_part(slice_str(tree_path(tree, &tree->nodes.items[i]))),
                        NULL, err);
    if (tree->nodes.len == 0)
        report_warning(reporter, &FAULT_SKIPPED, dir->path.text, "skipped: an empty directory");
    for (size_t i = 0; ok && i < tree->nodes.len; i++) {
        const struct tree_node *node = &tree->nodes.items[i];
        const char *path = tree_path(tree, node);
        struct path shown = dir_path(dir, path);

        if (S_ISREG(node->mode))
            ok = add_file(sources, (struct bag_source){ .root = root, .size = node->size }, path,
                          shown.text, reporter, err);
        else if (!map_find(&parents, slice_str(path)))
            report_warning(reporter, &FAULT_SKIPPED, shown.text, "skipped: %s",
                           S_ISLNK(node->mode) ? "a symlink" : "an empty directory");
    }
    map_free(&parents);
    return ok;
}

static bool add_dir(struct bag_sources *sources, const char *root, const struct stat *store,
                    struct reporter *reporter, struct error *err)
{
    struct dir dir;
    struct tree tree = { 0 };
    bool ok = dir_open(&dir, root, err) &&
              tree_walk(&tree,
                        &(struct tree_walk){ .root = &dir,
                                             .reporter = reporter,
                                             .leave_out = is_store,
                                             .context = &store,
                                             .excludes = sources->excludes,
                                             .excluder = &sources->excluder },
                        err) &&
              add_nodes(sources, root, &dir, &tree, reporter, err);

    tree_free(&tree);
    dir_close(&dir);
    return ok;
}

bool bag_sources_add(struct bag_sources *sources, const char *path, const struct stat *store,
                     struct reporter *reporter, struct error *err)
{
    struct stat info;

    if (stat(path, &info) != 0)
        return error_os(err, path, "examine");
    if (is_store(&store, path, &info) || !(S_ISDIR(info.st_mode) || S_ISREG(info.st_mode))) {
        error_set(err, &FAULT_USAGE,
                  "only files, and directories other than the store, can be stored");
        return error_at(err, path);
    }
    if (S_ISDIR(info.st_mode))
        return add_dir(sources, path, store, reporter, err);

    struct bag_source file = { .path = realpath(path, NULL), .size = (uint64_t)info.st_size };
    return file.path ? add_file(sources, file, path_base(path), path, reporter, err)
                     : error_os(err, path, "examine");
}

void bag_sources_free(struct bag_sources *sources)
{
    for (size_t i = 0; i < sources->files.len; i++)
        free(sources->files.items[i].path);
    free(sources->files.items);
    excluder_free(&sources->excluder);
    map_free(&sources->slots);
    buf_free(&sources->names);
}

bool bag_source_open(struct bag_source_opener *opener, const struct bag_sources *sources,
                     const struct bag_source *file, struct source *source, struct error *err)
{
    const char *slot = bag_source_slot(sources, file);

    source->file.is_open = false;
    if (!file->root)
        return source_open(source, &DIR_CURRENT, file->path, err);
    if (opener->root != file->root) {
        bag_source_opener_close(opener);
        if (!dir_open(&opener->dir, file->root, err))
            return false;
        opener->root = file->root;
        opener->cursor.root = &opener->dir;
    }

    const struct dir *parent = subdir_enter_parent(&opener->cursor, slot, err);
    return parent && source_open(source, parent, path_base(slot), err);
}

void bag_source_opener_close(struct bag_source_opener *opener)
{
    subdir_close(&opener->cursor);
    dir_close(&opener->dir);
    opener->root = NULL;
}
