#include "archivist/core/fs/dest.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "archivist/core/fs/tree.h"

enum {
    RESTORED_MODE_BITS = 01777
};

bool dest_open(struct dest *dest, const char *path, bool force, mode_t dir_mode, struct error *err)
{
    dest->created = access(path, F_OK) != 0;
    dest->force = force;
    dest->dir_mode = dir_mode;
    return dir_create(&dest->root, path, err) && dir_lock(&dest->root, err);
}

bool dest_sync(const struct dest *dest, struct error *err)
{
    return syncfs(dest->root.fd) == 0 || error_os(err, dest->root.path.text, "sync");
}

bool dest_error_is_fatal(const struct error *err)
{
    return err->os_error == ENOSPC || err->os_error == EDQUOT || err->os_error == EROFS ||
           err->fault == &FAULT_INTERRUPTED || err->fault == &FAULT_NO_MEMORY;
}

void dest_worker_free(struct dest_worker *worker)
{
    subdir_close(&worker->cursor);
    hasher_free(&worker->hasher);
}

static const struct dir *enter(const struct dest *dest, struct dest_worker *worker,
                               struct slice path, struct error *err)
{
    worker->cursor.root = &dest->root;
    worker->cursor.create_mode = dest->dir_mode;
    return subdir_enter(&worker->cursor, path, err);
}

/* Goes to the directory that `path` lies in. */
static bool approach(const struct dest *dest, struct dest_worker *worker, const char *path,
                     struct error *err)
{
    worker->name = path_base(path);
    worker->temporary = staged_name_for(worker->name);
    worker->parent = enter(dest, worker, path_dir_part(slice_str(path)), err);
    return worker->parent || error_wrap(err, "%s was not restored", path);
}

struct times {
    struct timespec accessed_then_modified[2];
};

static struct times times_of(const struct attributes *attributes)
{
    struct instant time = attributes->modified;

    return (struct times){ { { 0, UTIME_OMIT }, { time.seconds, time.nanos } } };
}

static bool set_attributes(int fd, const struct attributes *attributes, const char *path,
                           struct error *err)
{
    /* EPERM: a file system without permissions. */
    if (attributes->has_mode && fchmod(fd, attributes->mode & RESTORED_MODE_BITS) != 0 &&
        errno != EPERM)
        return error_os(err, path, "set permissions");
    if (attributes->has_modified && futimens(fd, times_of(attributes).accessed_then_modified) != 0)
        return error_os(err, path, "set the modification time");
    return true;
}

static bool publish(const struct dest *dest, struct dest_worker *worker, struct error *err)
{
    if (staged_rename(worker->parent, worker->temporary.text, worker->parent, worker->name,
                      dest->force ? STAGED_REPLACE : STAGED_NEW, err))
        return true;
    unlinkat(worker->parent->fd, worker->temporary.text, 0);
    return err->fault == &FAULT_EXISTS && error_hint(err, "give --force to replace it.");
}

static bool is_there_already(struct dest_worker *worker, const struct digest *sha256)
{
    struct source old = { 0 };
    struct digest found;
    struct error ignored;
    bool same = sha256->len > 0 && source_open(&old, worker->parent, worker->name, &ignored);

    if (same) {
        struct source_reader in = source_reader(&old);
        struct tap_reader tap = tap_reader(&in.reader, &worker->hasher);

        hasher_start(&worker->hasher, HASH_BIT(HASH_SHA256));
        same = reader_copy(&tap.reader, NULL, &ignored) &&
               hasher_finish(&worker->hasher, HASH_SHA256, &found, &ignored) &&
               digest_equal(sha256, &found);
    }
    file_close(&old.file);
    return same;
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

bool dest_put_file(const struct dest *dest, struct dest_worker *worker,
                   const struct dest_file *file, struct error *err)
{
    struct file *out = &worker->file;

    if (!approach(dest, worker, file->path, err))
        return false;
    if (!dest->created && !dest->force && is_there_already(worker, &file->sha256))
        return true;
    if (!(dest->staged ? create_named
                       : create_temporary)(worker, file->attributes.has_mode ? 0600 : 0666, err))
        return false;

    bool ok = file->fill(file->context, &out->writer, err) &&
              set_attributes(out->fd, &file->attributes, out->path.text, err);
    out->is_open = false;
    if (close(out->fd) != 0 && ok) /* NFS reports failed writes here */
        ok = error_os(err, out->path.text, "write");
    if (dest->staged)
        return ok;
    if (!ok)
        unlinkat(worker->parent->fd, worker->temporary.text, 0);
    return ok && publish(dest, worker, err);
}

bool dest_put_symlink(const struct dest *dest, struct dest_worker *worker, const char *path,
                      const char *target, const struct attributes *attributes, struct error *err)
{
    const char *temporary = worker->temporary.text;
    char old[PATH_MAX];

    if (!approach(dest, worker, path, err))
        return false;

    int fd = worker->parent->fd;
    ssize_t len = readlinkat(fd, worker->name, old, sizeof old);
    if (len >= 0 && slice_equal(slice_of(old, (size_t)len), slice_str(target)))
        return true;

    unlinkat(fd, temporary, 0);
    if (symlinkat(target, fd, temporary) == 0 &&
        (!attributes->has_modified ||
         utimensat(fd, temporary, times_of(attributes).accessed_then_modified,
                   AT_SYMLINK_NOFOLLOW) == 0))
        return publish(dest, worker, err);
    error_os(err, dir_path(worker->parent, worker->name).text, "create the symlink");
    unlinkat(fd, temporary, 0);
    return false;
}

bool dest_put_dir(const struct dest *dest, struct dest_worker *worker, const char *path,
                  const struct attributes *attributes, struct error *err)
{
    const struct dir *dir = enter(dest, worker, slice_str(path), err);

    return dir && set_attributes(dir->fd, attributes, dir->path.text, err);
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
