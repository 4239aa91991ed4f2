#include "archivist/audit/repair/replace.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "archivist/core/fs/staged.h"

#define REPAIR_TEMPORARY "repair" /* from which the name of the temporary derives */

static bool is_same_inode(const struct stat *a, const struct stat *b)
{
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

/* Where no link can be made: on another file system, say. A bad sector must not stop the repair. */
static bool copy_to_keep(const struct repair *repair, const char *name, const struct stat *old,
                         const struct dir *to, const char *as, struct error *err)
{
    struct repair_plan plan = { 0 };
    struct staged staged = { 0 };
    bool ok = repair_plan_leave(&plan, dir_path(&repair->dir, name).text, 0, (uint64_t)old->st_size,
                                err) &&
              staged_create_as(&staged, to, as, STAGED_LOCKED | STAGED_PRIVATE, err) &&
              repair_plan_write(&plan, repair->options->medium, &staged.file.writer, err) &&
              staged_commit(&staged, STAGED_NEW, err);

    staged_discard(&staged);
    repair_plan_free(&plan);
    return ok;
}

/* Under its own name or, if another has that, NAME.2 and so on. */
static bool keep_in(const struct repair *repair, const char *name, const struct stat *old,
                    const struct dir *to, struct error *err)
{
    char as[NAME_MAX + 1];
    struct stat taken;

    snprintf(as, sizeof as, "%s", path_base(name));
    for (unsigned n = 2; fstatat(to->fd, as, &taken, AT_SYMLINK_NOFOLLOW) == 0; n++) {
        if (is_same_inode(&taken, old))
            return dir_sync(to, err); /* a run that was killed got this far */
        snprintf(as, sizeof as, "%.240s.%u", path_base(name), n);
    }
    if (linkat(repair->dir.fd, name, to->fd, as, 0) == 0)
        return dir_sync(to, err);
    if (!S_ISREG(old->st_mode) || errno == ENOSPC || errno == EDQUOT || errno == EIO)
        return error_os(err, dir_path(to, as).text, "create");
    return copy_to_keep(repair, name, old, to, as, err);
}

bool repair_keep(struct repair *repair, const char *name, struct error *err)
{
    struct dir to = { 0 };
    struct stat old;

    if (repair->options->dry_run)
        return true;
    if (fstatat(repair->dir.fd, name, &old, AT_SYMLINK_NOFOLLOW) != 0)
        return errno == ENOENT || error_os(err, dir_path(&repair->dir, name).text, "examine");
    if (S_ISDIR(old.st_mode)) {
        error_set(err, &FAULT_IN_THE_WAY, "a directory stands where a file should");
        return error_at(err, dir_path(&repair->dir, name).text);
    }

    struct path folder = path_parent(path_join(repair->result.keep.text, name).text);
    bool ok = dir_create(&to, folder.text, err) && keep_in(repair, name, &old, &to, err);
    dir_close(&to);
    repair->result.kept += ok;
    if (!ok && err->os_error != 0)
        error_hint(err, "give --keep a directory in which what is replaced can be kept.");
    return ok;
}

static void tell(const struct repair *repair, const char *name, struct repair_step step)
{
    struct path path = dir_path(&repair->dir, name);

    step.path = path.text;
    repair->options->on_step(repair->options->context, &step);
}

void repair_tell(struct repair *repair, const char *name, const char *piece, const char *from)
{
    tell(repair, name, (struct repair_step){ .piece = piece, .from = from });
    repair->result.files++;
}

/* To those who use it, it is the same file. Only root may give it to another, so that may fail. */
static bool take_attributes(const struct file *new, const struct dir *parent, const char *name,
                            struct error *err)
{
    struct stat old;

    if (fstatat(parent->fd, name, &old, AT_SYMLINK_NOFOLLOW) != 0 || !S_ISREG(old.st_mode))
        return true;
    if (fchown(new->fd, old.st_uid, old.st_gid) != 0 && errno != EPERM && errno != EINVAL)
        return error_os(err, new->path.text, "set the owner");
    if (fchmod(new->fd, old.st_mode & 0777) != 0 && errno != EPERM)
        return error_os(err, new->path.text, "set permissions");
    return true;
}

static bool make_dir(const struct dir *dir, const char *name, struct error *err)
{
    if (mkdirat(dir->fd, name, 0777) == 0)
        return dir_sync(dir, err);
    return errno == EEXIST || error_os(err, dir_path(dir, name).text, "create the directory");
}

/* Makes the directories on the way durably, and follows no symlink out of the archive. */
static const struct dir *enter_parent(struct subdir *cursor, const char *name, struct error *err)
{
    const struct dir *dir = cursor->root;

    for (const char *slash = name; dir && (slash = strchr(slash, '/')); slash++) {
        struct slice path = slice_of(name, (size_t)(slash - name));
        struct path part = path_of(slice_str(path_base(path_of(path).text)));

        if (!make_dir(dir, part.text, err))
            return NULL;
        dir = subdir_enter(cursor, path, err);
    }
    return dir;
}

/* The new file is written at the top: among a bag's payload, a leftover would be damage. */
static bool publish(struct repair *repair, const char *name, const struct repair_plan *plan,
                    struct error *err)
{
    struct subdir cursor = { .root = &repair->dir };
    struct staged staged = { 0 };
    const struct dir *parent = NULL;
    bool ok = staged_create_as(&staged, &repair->dir,
                               repair->file ? repair->file : REPAIR_TEMPORARY, STAGED_LOCKED, err);

    staged.file.path = dir_path(&repair->dir, name);
    ok = ok && (parent = enter_parent(&cursor, name, err));
    ok = ok && take_attributes(&staged.file, parent, path_base(name), err);
    ok = ok && repair_plan_write(plan, repair->options->medium, &staged.file.writer, err);
    ok = ok && repair_keep(repair, name, err);
    ok = ok && staged_commit_to(&staged, parent, path_base(name), STAGED_REPLACE, err);
    staged_discard(&staged);
    subdir_close(&cursor);
    return ok;
}

bool repair_replace(struct repair *repair, const char *name, const struct repair_plan *plan,
                    struct error *err)
{
    if (!path_check_safe(slice_str(name), err) || !buf_check(&plan->steps, err))
        return false;
    if (!repair->options->dry_run && !publish(repair, name, plan, err))
        return false;
    for (const char *piece = buf_str(&plan->steps), *end = piece + plan->steps.len; piece < end;) {
        const char *from = piece + strlen(piece) + 1;

        tell(repair, name, (struct repair_step){ .piece = piece, .from = *from ? from : NULL });
        piece = from + strlen(from) + 1;
    }
    repair->result.files++;
    return true;
}

static bool remove_kept(struct repair *repair, const char *name, struct error *err)
{
    struct subdir cursor = { .root = &repair->dir };
    const struct dir *parent = subdir_enter_parent(&cursor, name, err);
    bool ok = parent && repair_keep(repair, name, err) &&
              dir_remove(parent, path_base(name), err) && dir_sync(parent, err);

    subdir_close(&cursor);
    return ok;
}

bool repair_replace_bytes(struct repair *repair, const char *name, struct slice bytes,
                          const char *from, struct error *err)
{
    struct repair_plan plan = { 0 };

    repair_plan_step(&plan, "", from);

    bool ok = repair_plan_bytes(&plan, bytes, err) && repair_replace(repair, name, &plan, err);
    repair_plan_free(&plan);
    return ok;
}

bool repair_set_aside(struct repair *repair, const char *name, struct error *err)
{
    if (!path_check_safe(slice_str(name), err) ||
        (!repair->options->dry_run && !remove_kept(repair, name, err)))
        return false;
    tell(repair, name, (struct repair_step){ .piece = "", .is_set_aside = true });
    repair->result.files++;
    return true;
}
