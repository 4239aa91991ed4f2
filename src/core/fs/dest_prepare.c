/* Readies a destination for the paths that are to come: opens its read-only directories, and finds
 * the names that it cannot tell apart. */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>
#include <utf8proc.h>

#include "archivist/core/utf8.h"
#include "archivist/core/work/interrupt.h"
#include "dest_private.h"

struct preparer {
    const struct dest *dest;
    const struct dest_names *names;
    struct subdir cursor;
    struct buf text;
};

static struct dest_name name_at(const struct preparer *p, size_t i)
{
    return p->names->at(p->names->context, i);
}

/* What goes wrong here shows when something is put there. */
static bool unlock(struct preparer *p, struct slice path, struct error *err)
{
    struct slice above = path_dir_part(path);
    struct path name =
        path_of(path.len > 0 ? slice_from(path, above.len + (above.len > 0)) : SLICE("."));
    struct error ignored;
    struct stat info;
    const struct dir *parent = subdir_enter(&p->cursor, above, &ignored);

    if (!parent || fstatat(parent->fd, name.text, &info, AT_SYMLINK_NOFOLLOW) != 0)
        return true;
    if (!S_ISDIR(info.st_mode) || (info.st_mode & S_IRWXU) == S_IRWXU || info.st_uid != geteuid())
        return true;

    uint64_t *mode = map_insert(&p->dest->state->unlocked, path, NULL, err);
    if (!mode)
        return false;
    *mode = info.st_mode & ALLPERMS;
    if (fchmodat(parent->fd, name.text, (mode_t)*mode | S_IRWXU, AT_SYMLINK_NOFOLLOW) != 0)
        *mode = SETTLED;
    return true;
}

/* From the top down to `dir`, but for those on the way to `done`. */
static bool unlock_down_to(struct preparer *p, struct slice dir, struct slice done,
                           struct error *err)
{
    for (size_t len = 1; len <= dir.len; len++) {
        struct slice start = slice_of(dir.data, len);

        if ((len == dir.len || dir.data[len] == '/') && !path_is_within(done, start) &&
            !unlock(p, start, err))
            return false;
    }
    return true;
}

static bool unlock_all(struct preparer *p, struct error *err)
{
    struct slice done = SLICE("");
    bool ok = !p->dest->force || unlock(p, done, err);

    for (size_t i = 0; ok && i < p->names->count; i++) {
        struct dest_name name = name_at(p, i);

        if (!name.path)
            continue;

        struct slice parent = path_dir_part(slice_str(name.path));
        if (p->dest->force)
            ok = unlock_down_to(p, parent, done, err);
        if (ok && name.is_read_only_dir)
            ok = unlock(p, slice_str(name.path), err);
        done = parent;
    }
    return ok;
}

/* Paths that any file system might take for one have the same likeness. Besides case, some ignore
 * the Unicode form, and dots or blanks at the end of a name. */
static uint64_t likeness(const char *path, struct buf *scratch)
{
    const utf8proc_option_t options = UTF8PROC_NULLTERM | UTF8PROC_DECOMPOSE | UTF8PROC_COMPAT |
                                      UTF8PROC_CASEFOLD | UTF8PROC_IGNORE;
    utf8proc_uint8_t *folded = NULL;

    if (!utf8_is_ascii(slice_str(path)) &&
        utf8proc_map((const utf8proc_uint8_t *)path, 0, &folded, options) >= 0)
        path = (const char *)folded;
    buf_resize(scratch, 0);
    for (; *path; path++) {
        size_t ignored = strspn(path, ". ");

        if (ignored == 0 || (path[ignored] != '/' && path[ignored] != '\0'))
            buf_add_char(scratch, ascii_lower(*path));
    }
    free(folded);
    return slice_hash(buf_slice(scratch));
}

struct suspect {
    uint64_t likeness;
    size_t position;
};

static int compare_suspects(const void *a, const void *b)
{
    const struct suspect *x = a;
    const struct suspect *y = b;

    return x->likeness != y->likeness ? ORDER(x->likeness, y->likeness)
                                      : ORDER(x->position, y->position);
}

static struct slice common_dir(const struct preparer *p, const struct suspect *group, size_t count)
{
    struct slice common = path_dir_part(slice_str(name_at(p, group[0].position).path));

    for (size_t i = 1; i < count; i++) {
        while (
            !path_is_within(path_dir_part(slice_str(name_at(p, group[i].position).path)), common))
            common = path_dir_part(common);
    }
    return common;
}

/* Makes each path, less its first `skip` bytes, in an empty directory. */
static bool try_names(struct preparer *p, const struct suspect *group, size_t count, size_t skip,
                      const struct dir *trial, struct error *err)
{
    struct subdir cursor = { .root = trial, .create_mode = S_IRWXU };
    bool ok = true;

    for (size_t i = 0; ok && i < count; i++) {
        const char *path = name_at(p, group[i].position).path;
        const struct dir *parent = subdir_enter_parent(&cursor, path + skip, err);

        if (parent && mkdirat(parent->fd, path_base(path), S_IRWXU) == 0)
            continue;
        if (parent)
            error_os(err, dir_path(&p->dest->root, path).text, "try the name");

        /* One that the destination refuses outright is reported when its turn comes. */
        if (err->os_error == EINVAL || err->os_error == EILSEQ || err->os_error == ENOENT ||
            err->os_error == ENAMETOOLONG)
            continue;
        ok = err->os_error == EEXIST &&
             map_insert(&p->dest->state->clashes, slice_str(path), NULL, err);
    }
    subdir_close(&cursor);
    return ok;
}

/* Only the file system knows its rules, which may differ from one directory to the next. So it is
 * asked, as near as can be to where the files will go. */
static bool try_group(struct preparer *p, const struct suspect *group, size_t count,
                      struct error *err)
{
    struct staged_name name = dest_temporary_for(p->dest, "");
    struct slice common = common_dir(p, group, count);
    const struct dir *home = dest_enter(p->dest, &p->cursor, common, err);
    struct subdir inside = { .root = home, .create_mode = S_IRWXU };
    const struct dir *trial = home ? subdir_enter(&inside, slice_str(name.text), err) : NULL;

    /* Where nothing can be made, nothing can be replaced. */
    bool ok = !trial && (!home || err->os_error == EACCES) && !dest_error_is_fatal(err);
    if (trial) {
        ok = staged_dir_clear(trial, err); /* of what a killed run has left */
        ok = ok && try_names(p, group, count, common.len + (common.len > 0), trial, err);
        ok = ok && staged_dir_clear(trial, err);
    }
    subdir_close(&inside);
    if (trial)
        unlinkat(home->fd, name.text, AT_REMOVEDIR);
    return ok && interrupt_check(err);
}

static bool find_clashes(struct preparer *p, struct error *err)
{
    struct suspect *all = mem_alloc(p->names->count, sizeof *all, err);
    size_t count = 0;

    if (!all)
        return false;
    for (size_t i = 0; i < p->names->count; i++) {
        const char *path = name_at(p, i).path;

        if (path && *path)
            all[count++] = (struct suspect){ likeness(path, &p->text), i };
    }
    array_sort_items(all, count, sizeof *all, compare_suspects);

    bool ok = buf_check(&p->text, err);
    for (size_t first = 0, end = 0; ok && first < count; first = end) {
        while (end < count && all[end].likeness == all[first].likeness)
            end++;
        if (end - first > 1)
            ok = try_group(p, all + first, end - first, err);
    }
    free(all);
    return ok;
}

/* A tree may have been archived with what a killed restore left in it. */
static bool reserve_names(struct preparer *p, struct error *err)
{
    for (size_t i = 0; i < p->names->count; i++) {
        const char *path = name_at(p, i).path;
        struct slice rest = slice_str(path && strstr(path, STAGED_PREFIX) ? path : "");
        struct slice part;

        while (rest.len > 0) {
            slice_cut(&rest, '/', &part);
            if (slice_starts(part, SLICE(STAGED_PREFIX)) &&
                !map_insert(&p->dest->state->reserved, part, NULL, err))
                return false;
        }
    }
    return true;
}

bool dest_prepare(const struct dest *dest, const struct dest_names *names, struct error *err)
{
    struct preparer p = { .dest = dest, .names = names, .cursor.root = &dest->root };
    bool ok =
        (dest->created || unlock_all(&p, err)) && reserve_names(&p, err) && find_clashes(&p, err);

    subdir_close(&p.cursor);
    buf_free(&p.text);
    return ok;
}
