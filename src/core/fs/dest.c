#include "archivist/core/fs/dest.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "archivist/core/fs/tree.h"
#include "dest_private.h"
#include "sparse.h"

static bool start(struct dest *dest, struct error *err)
{
    struct dest_state *state = dest->state = mem_alloc(1, sizeof *state, err);

    if (!state)
        return false;
    state->is_root = geteuid() == 0;
    pthread_mutex_init(&state->lock, NULL);
    state->may_inherit_acls =
        !dest->created || fgetxattr(dest->root.fd, XATTR_DEFAULT_ACL, NULL, 0) > 0;
    return true;
}

bool dest_open(struct dest *dest, const char *path, bool force, mode_t dir_mode, struct error *err)
{
    dest->created = access(path, F_OK) != 0;
    dest->force = force;
    dest->dir_mode = dir_mode;
    return dir_create(&dest->root, path, err) && dir_lock(&dest->root, err) && start(dest, err);
}

bool dest_open_staged(struct dest *dest, const struct dir *dir, mode_t dir_mode, struct error *err)
{
    *dest = (struct dest){ .root = *dir, .created = true, .staged = true, .dir_mode = dir_mode };
    dest->root.is_open = false; /* it stays the caller's */
    return start(dest, err);
}

/* Gives back their modes to the directories that were unlocked, and have got no other since. */
static void relock(const struct dest *dest)
{
    struct map *unlocked = &dest->state->unlocked;
    struct subdir cursor = { .root = &dest->root };
    struct error ignored;

    for (size_t i = map_count(unlocked); i-- > 0;) {
        if (map_value(unlocked, i) == SETTLED)
            continue;

        const struct dir *dir = subdir_enter(&cursor, map_key(unlocked, i), &ignored);
        if (!dir || fchmod(dir->fd, (mode_t)map_value(unlocked, i)) != 0)
            dest_note_loss(dest, LOST_MODE);
    }
    map_free(unlocked);
    subdir_close(&cursor);
}

bool dest_finish(const struct dest *dest, struct reporter *reporter, struct error *err)
{
    relock(dest);
    dest_report_losses(dest, reporter);
    return syncfs(dest->root.fd) == 0 || error_os(err, dest->root.path.text, "sync");
}

void dest_close(struct dest *dest)
{
    if (dest->state) {
        relock(dest);
        map_free(&dest->state->clashes);
        map_free(&dest->state->reserved);
        map_free(&dest->state->merged);
        map_free(&dest->state->kept);
        pthread_mutex_destroy(&dest->state->lock);
    }
    free(dest->state);
    dir_close(&dest->root);
    *dest = (struct dest){ 0 };
}

bool dest_error_is_fatal(const struct error *err)
{
    return err->os_error == ENOSPC || err->os_error == EDQUOT || err->os_error == EROFS ||
           err->fault == &FAULT_INTERRUPTED || err->fault == &FAULT_NO_MEMORY;
}

void dest_worker_free(struct dest_worker *worker)
{
    subdir_close(&worker->cursor);
    subdir_close(&worker->link_cursor);
    hasher_free(&worker->hasher);
}

const struct dir *dest_enter(const struct dest *dest, struct subdir *cursor, struct slice path,
                             struct error *err)
{
    cursor->root = &dest->root;
    cursor->create_mode = dest->dir_mode;
    return subdir_enter(cursor, path, err);
}

struct staged_name dest_temporary_for(const struct dest *dest, const char *name)
{
    struct staged_name temporary = staged_name_for(name);

    while (map_find(&dest->state->reserved, slice_str(temporary.text)))
        temporary = staged_name_for(temporary.text);
    return temporary;
}

static bool clashes(const struct dest *dest, const char *path)
{
    return map_find(&dest->state->clashes, slice_str(path)) != NULL;
}

/* Goes to the directory that `path` lies in. */
static bool approach(const struct dest *dest, struct dest_worker *worker, const char *path,
                     struct error *err)
{
    if (clashes(dest, path)) {
        error_set(
            err, &FAULT_NAME_CLASH,
            "not restored: the destination cannot tell this name from another in the archive");
        error_hint(err, "restore it to a file system that tells upper from lower case.");
        return error_at(err, dir_path(&dest->root, path).text);
    }
    worker->name = path_base(path);
    worker->temporary = dest_temporary_for(dest, worker->name);
    worker->parent = dest_enter(dest, &worker->cursor, path_dir_part(slice_str(path)), err);
    return worker->parent || error_wrap(err, "%s was not restored", path);
}

static bool publish(struct dest_worker *worker, bool replace, struct error *err)
{
    if (staged_rename(worker->parent, worker->temporary.text, worker->parent, worker->name,
                      replace ? STAGED_REPLACE : STAGED_NEW, err))
        return true;
    unlinkat(worker->parent->fd, worker->temporary.text, 0);
    return err->fault == &FAULT_EXISTS && error_hint(err, "give --force to replace it.");
}

/* Opens what has the name, for the caller to close, and tells whether it has these contents. */
static bool open_same(struct dest_worker *worker, const struct digest *sha256, struct source *old)
{
    struct digest found;
    struct error ignored;

    if (sha256->len == 0 || !source_open(old, worker->parent, worker->name, &ignored))
        return false;

    struct source_reader in = source_reader(old);
    struct tap_reader tap = tap_reader(&in.reader, &worker->hasher);
    hasher_start(&worker->hasher, HASH_BIT(HASH_SHA256));
    return reader_copy(&tap.reader, NULL, &ignored) &&
           hasher_finish(&worker->hasher, HASH_SHA256, &found, &ignored) &&
           digest_equal(sha256, &found);
}

/* Whether no other file of the archive has been found to be this inode. */
static bool claim(struct dest_state *state, const struct stat *info)
{
    const uint64_t inode[] = { info->st_dev, info->st_ino };
    struct error ignored;
    bool is_new;

    pthread_mutex_lock(&state->lock);
    bool ok = map_insert(&state->kept, slice_of(inode, sizeof inode), &is_new, &ignored);
    pthread_mutex_unlock(&state->lock);
    return ok && is_new;
}

/* Whether the file is there already, in which case it gets its attributes. One that has other
 * names, which may lie outside the destination, is never changed: *replace is set if it would have
 * to be, or if the archive has one of those names as a file apart. An archive that records owners
 * records links too. */
static bool keep_existing(const struct dest *dest, struct dest_worker *worker,
                          const struct dest_file *file, bool *replace)
{
    struct source old = { 0 };
    bool same = open_same(worker, &file->sha256, &old);

    if (same) {
        bool is_right = dest_has_attributes(dest, old.file.fd, &old.info, &file->attributes);

        if (old.info.st_nlink > 1)
            *replace = !is_right || (file->attributes.has_owner && !claim(dest->state, &old.info));
        else if (!is_right)
            dest_set_attributes(dest, old.file.fd, &file->attributes, false, &old.info);
    }
    file_close(&old.file);
    return same && !*replace;
}

static bool create_temporary(struct dest_worker *worker, mode_t mode, struct error *err)
{
    const int flags = O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC;
    const char *temporary = worker->temporary.text;
    int fd = openat(worker->parent->fd, temporary, flags, mode);

    if (fd < 0 && errno == EEXIST && unlinkat(worker->parent->fd, temporary, 0) == 0)
        fd = openat(worker->parent->fd, temporary, flags, mode); /* it was left by a killed run */
    file_adopt(&worker->file, fd, worker->parent, worker->name);
    return fd >= 0 || error_os(err, worker->file.path.text, "create");
}

static bool create_named(struct dest_worker *worker, mode_t mode, struct error *err)
{
    int fd =
        openat(worker->parent->fd, worker->name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);

    file_adopt(&worker->file, fd, worker->parent, worker->name);
    return fd >= 0 || error_os(err, worker->file.path.text, "create");
}

static bool fill(const struct dest *dest, struct file *out, const struct dest_file *file,
                 struct error *err)
{
    struct sparse_writer sparse = sparse_writer(out);
    bool filled;

    if (!file->attributes.sparse)
        return file->fill(file->context, &out->writer, err);
    if (!file->fill(file->context, &sparse.writer, err) ||
        !sparse_writer_finish(&sparse, &filled, err))
        return false;
    if (filled)
        dest_note_loss(dest, LOST_HOLES);
    return true;
}

bool dest_put_file(const struct dest *dest, struct dest_worker *worker,
                   const struct dest_file *file, struct error *err)
{
    struct file *out = &worker->file;
    bool replace = dest->force;

    if (!approach(dest, worker, file->path, err))
        return false;
    if (!dest->created && !dest->force && keep_existing(dest, worker, file, &replace))
        return true;
    if (!(dest->staged ? create_named
                       : create_temporary)(worker, file->attributes.has_mode ? 0600 : 0666, err))
        return false;

    bool ok = fill(dest, out, file, err);
    if (ok)
        dest_set_attributes(dest, out->fd, &file->attributes, false, NULL);
    out->is_open = false;
    if (close(out->fd) != 0 && ok) /* NFS reports failed writes here */
        ok = error_os(err, out->path.text, "write");
    if (dest->staged)
        return ok;
    if (!ok)
        unlinkat(worker->parent->fd, worker->temporary.text, 0);
    return ok && publish(worker, replace, err);
}

static bool points_to(const struct dest_worker *worker, const char *target)
{
    char old[PATH_MAX];
    ssize_t len = readlinkat(worker->parent->fd, worker->name, old, sizeof old);

    return len >= 0 && slice_equal(slice_of(old, (size_t)len), slice_str(target));
}

bool dest_put_symlink(const struct dest *dest, struct dest_worker *worker, const char *path,
                      const char *target, const struct attributes *attributes, struct error *err)
{
    const char *temporary = worker->temporary.text;
    struct stat old;

    if (!approach(dest, worker, path, err))
        return false;

    int fd = worker->parent->fd;
    bool same = points_to(worker, target);
    if (same && fstatat(fd, worker->name, &old, AT_SYMLINK_NOFOLLOW) == 0 && old.st_nlink == 1) {
        dest_set_link_attributes(dest, worker->parent, worker->name, attributes);
        return true;
    }
    unlinkat(fd, temporary, 0);
    if (symlinkat(target, fd, temporary) != 0)
        return error_os(err, dir_path(worker->parent, worker->name).text, "create the symlink");
    dest_set_link_attributes(dest, worker->parent, temporary, attributes);
    return publish(worker, same || dest->force, err);
}

/* Whether what has the worker's name says the same as `name` in `home`. */
static bool is_copy(struct dest_worker *worker, const struct digest *sha256, const struct dir *home,
                    const char *name)
{
    char target[PATH_MAX + 1] = "";
    struct source old = { 0 };
    bool same = readlinkat(home->fd, name, target, PATH_MAX) > 0 ? points_to(worker, target)
                                                                 : open_same(worker, sha256, &old);

    file_close(&old.file);
    return same;
}

bool dest_put_link(const struct dest *dest, struct dest_worker *worker,
                   const struct dest_file *file, const char *first, struct error *err)
{
    const struct dir *home =
        dest_enter(dest, &worker->link_cursor, path_dir_part(slice_str(first)), err);
    const char *name = path_base(first);
    struct stat wanted;
    struct stat old;

    if (!home || !approach(dest, worker, file->path, err))
        return false;

    int fd = worker->parent->fd;
    bool taken = fstatat(fd, worker->name, &old, AT_SYMLINK_NOFOLLOW) == 0;
    if (taken && fstatat(home->fd, name, &wanted, AT_SYMLINK_NOFOLLOW) == 0 &&
        old.st_dev == wanted.st_dev && old.st_ino == wanted.st_ino)
        return true;

    bool replace = dest->force || (taken && is_copy(worker, &file->sha256, home, name));
    unlinkat(fd, worker->temporary.text, 0);
    if (linkat(home->fd, name, fd, worker->temporary.text, 0) == 0)
        return publish(worker, replace, err);
    dest_note_loss(dest, LOST_LINK);
    return error_os(err, dir_path(worker->parent, worker->name).text, "link");
}

/* Directories that the destination takes for one end up no more open than any of them. The one
 * that gives the attributes comes last. */
static bool merge_dir(const struct dest *dest, const struct dir *dir, bool is_clash,
                      struct attributes *attributes, struct error *err)
{
    struct map *merged = &dest->state->merged;
    struct stat info;

    if (!attributes->has_mode || (!is_clash && map_count(merged) == 0))
        return true;
    if (fstat(dir->fd, &info) != 0)
        return error_os(err, dir->path.text, "examine");

    const uint64_t inode[] = { info.st_dev, info.st_ino };
    uint64_t *withheld = map_insert(merged, slice_of(inode, sizeof inode), NULL, err);
    if (!withheld)
        return false;
    if (is_clash)
        *withheld |= (S_IRWXG | S_IRWXO) & ~dest_mode_for_any_group(attributes->mode);
    attributes->mode &= (uint16_t) ~*withheld;
    return true;
}

bool dest_put_dir(const struct dest *dest, struct dest_worker *worker, const char *path,
                  const struct attributes *attributes, struct error *err)
{
    struct map *unlocked = &dest->state->unlocked;
    const struct dir *dir = dest_enter(dest, &worker->cursor, slice_str(path), err);
    struct attributes fitting = *attributes;

    if (!dir || !merge_dir(dest, dir, clashes(dest, path), &fitting, err))
        return false;
    if (clashes(dest, path)) {
        dest_note_loss(dest, LOST_DIR_NAME);
        return true;
    }
    dest_set_attributes(dest, dir->fd, &fitting, true, NULL);
    if (!attributes->has_mode || !map_find(unlocked, slice_str(path)))
        return true;

    uint64_t *mode = map_insert(unlocked, slice_str(path), NULL, err);
    if (mode)
        *mode = SETTLED;
    return mode != NULL;
}

void dest_tally_start(struct dest_tally *tally)
{
    finding_queue_open(&tally->findings);
    tally->files = tally->bytes = 0;
    tally->fatal = false;
}

void dest_tally_add(struct dest_tally *tally, uint64_t size, struct error *failure)
{
    if (!failure) {
        tally->files++;
        tally->bytes += size;
    } else if (dest_error_is_fatal(failure)) {
        tally->fatal = true;
        tally->failure = *failure;
    } else {
        report_error(&tally->findings.reporter, NULL, failure);
    }
}

bool dest_tally_report(struct dest_tally *tally, struct reporter *reporter, struct error *err)
{
    if (!finding_queue_drain(&tally->findings, reporter, err))
        return false;
    if (tally->fatal)
        *err = tally->failure;
    return !tally->fatal;
}
