/* The durable write of a whole directory. */
#include "archivist/core/fs/staged.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "archivist/core/fs/tree.h"

static bool refuse_entry(void *context, const char *name, struct error *err)
{
    (void)context, (void)name;
    error_set(err, &FAULT_EXISTS, "the directory is not empty");
    return error_hint(err, "name a new or empty directory.");
}

static bool remove_node(struct subdir *cursor, const char *path, mode_t mode, struct error *err)
{
    const struct dir *parent = subdir_enter_parent(cursor, path, err);

    if (!parent)
        return false;
    return unlinkat(parent->fd, path_base(path), S_ISDIR(mode) ? AT_REMOVEDIR : 0) == 0 ||
           error_os(err, dir_path(cursor->root, path).text, "remove");
}

bool staged_dir_clear(const struct dir *dir, struct error *err)
{
    struct reporter unseen = reporter_silent();
    struct subdir cursor = { .root = dir };
    struct tree tree = { 0 };
    bool ok = tree_walk(
        &tree, &(struct tree_walk){ .root = dir, .reporter = &unseen, .may_not_stop = true }, err);

    for (size_t i = tree.nodes.len; ok && i-- > 0;)
        ok = remove_node(&cursor, tree_path(&tree, &tree.nodes.items[i]), tree.nodes.items[i].mode,
                         err);
    if (ok && unseen.errors > 0)
        ok = dir_each(dir, refuse_entry, NULL, err);
    tree_free(&tree);
    subdir_close(&cursor);
    return ok;
}

static bool same_file(const struct stat *a, const char *path)
{
    struct stat b;

    return stat(path, &b) == 0 && a->st_dev == b.st_dev && a->st_ino == b.st_ino;
}

/* Whether the existing directory can be replaced by a rename. Sets *old. */
static bool check_replaceable(const char *path, struct stat *old, struct error *err)
{
    struct dir dir;
    struct stat above;
    bool ok = dir_open(&dir, path, err) && dir_each(&dir, refuse_entry, NULL, err);

    if (ok && (fstat(dir.fd, old) != 0 || fstatat(dir.fd, "..", &above, 0) != 0))
        ok = error_os(err, NULL, "examine");
    dir_close(&dir);
    if (!ok || (old->st_dev == above.st_dev && !same_file(old, ".")))
        return ok;
    error_set(err, &FAULT_USAGE, "a mount point or the current directory cannot be replaced");
    return error_hint(err, "name a new directory inside it.");
}

static bool just_missed(struct error *err)
{
    return error_set(err, &FAULT_LOCKED, "locked: another process was just writing here");
}

static bool make_temporary(struct staged_dir *staged, const char *path, struct error *err)
{
    struct staged_name name = staged_name_for(path_base(staged->target));
    struct dir *dir = &staged->dir;
    struct stat opened;

    if (mkdirat(staged->parent.fd, name.text, 0777) != 0 && errno != EEXIST)
        return error_os(err, path, "create the directory");
    dir->fd = openat(staged->parent.fd, name.text, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    dir->is_open = dir->fd >= 0;
    dir->path = path_of(slice_str(path));
    if (!dir->is_open && errno == ENOENT)
        return just_missed(err);
    if (!dir->is_open || fstat(dir->fd, &opened) != 0)
        return error_os(err, path, "open the directory");
    if (!dir_lock(dir, err))
        return false;

    /* Its last owner may have published or removed it between our opening and our locking it. */
    if (!same_file(&opened, dir_path(&staged->parent, name.text).text))
        return just_missed(err);
    staged->temporary = name;
    return staged_dir_clear(dir, err);
}

bool staged_dir_claim(struct staged_dir *staged, const char *path, struct error *err)
{
    *staged = (struct staged_dir){ .target = realpath(path, NULL) };
    if (!staged->target && !(staged->target = strdup(path_of(slice_str(path)).text)))
        return error_no_memory(err);
    if (!dir_create(&staged->parent, path_parent(staged->target).text, err) ||
        !make_temporary(staged, path, err))
        return error_at(err, path);
    return true;
}

bool staged_dir_check(const char *path, struct error *err)
{
    struct stat old;

    return access(path, F_OK) != 0 || check_replaceable(path, &old, err) || error_at(err, path);
}

bool staged_dir_create(struct staged_dir *staged, const char *path, struct error *err)
{
    bool exists = access(path, F_OK) == 0;
    struct stat old;

    *staged = (struct staged_dir){ 0 };
    if (exists && !check_replaceable(path, &old, err))
        return error_at(err, path);
    if (!staged_dir_claim(staged, path, err))
        return false;

    /* EPERM: a file system without permissions. */
    return !exists || fchmod(staged->dir.fd, old.st_mode & 07777) == 0 || errno == EPERM ||
           error_os(err, path, "set permissions");
}

bool staged_dir_commit(struct staged_dir *staged, struct error *err)
{
    /* A rename replaces an empty directory, and nothing else. */
    if (!dir_sync(&staged->dir, err) ||
        !staged_rename(&staged->parent, staged->temporary.text, &staged->parent,
                       path_base(staged->target), STAGED_REPLACE, err))
        return false;
    staged->temporary.text[0] = '\0';
    return dir_sync(&staged->parent, err);
}

void staged_dir_discard(struct staged_dir *staged)
{
    struct error ignored;

    if (staged->temporary.text[0] && staged_dir_clear(&staged->dir, &ignored))
        unlinkat(staged->parent.fd, staged->temporary.text, AT_REMOVEDIR);
    dir_close(&staged->dir);
    dir_close(&staged->parent);
    free(staged->target);
    *staged = (struct staged_dir){ 0 };
}
