/* Turns a directory into a bag. Its files are only ever renamed, and never over another.
 *
 * All is read before anything moves. Then the bag is put together in a workspace, and unpacked from
 * there. The step that decides is the move of data/ out of the workspace: a run that finds data/
 * still in it puts everything back, and one that does not goes on to the end. The workspace has a
 * plain name, so that nobody takes the directory for empty, or the workspace for litter. */
#include "archivist/bag/make/make.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "../container/layout.h"
#include "payload.h"

#define WORKSPACE "unfinished-bag.archivist"

struct move {
    const struct dir *from, *to;
    size_t count;
};

static bool move_entry(void *context, const char *name, struct error *err)
{
    struct move *move = context;

    if (strcmp(name, WORKSPACE) == 0)
        return true;
    move->count++;
    return staged_rename(move->from, name, move->to, name, STAGED_NEW, err);
}

/* A listing may pass over names while others leave it, so it is repeated until none is left. */
static bool move_all(const struct dir *from, const struct dir *to, struct error *err)
{
    struct move move = { from, to, 0 };

    do {
        move.count = 0;
        if (!dir_each(from, move_entry, &move, err))
            return false;
    } while (move.count > 0);
    return dir_sync(to, err) && dir_sync(from, err);
}

static bool remove_tag_file(void *workspace, const char *name, struct error *err)
{
    enum hash_kind kind;

    bag_role_of(slice_str(name), &kind);
    if (kind < HASH_KINDS || strcmp(name, BAG_DECLARATION) == 0 ||
        strcmp(name, "bag-info.txt") == 0)
        return dir_remove(workspace, name, err);
    return true;
}

static bool remove_empty(const struct dir *dir, const char *name, struct error *err)
{
    if (unlinkat(dir->fd, name, AT_REMOVEDIR) != 0)
        return error_os(err, dir_path(dir, name).text, "remove");
    return dir_sync(dir, err);
}

/* The tag files go first: without data/ beside them they would mean "go on". */
static bool put_back(const struct dir *top, const struct dir *workspace, const struct dir *data,
                     struct error *err)
{
    if (!dir_each(workspace, remove_tag_file, (void *)workspace, err) || !dir_sync(workspace, err))
        return false;
    return move_all(data, top, err) && remove_empty(workspace, "data", err);
}

static bool is_there(const struct dir *dir, const char *name)
{
    struct stat info;

    return fstatat(dir->fd, name, &info, AT_SYMLINK_NOFOLLOW) == 0 || errno != ENOENT;
}

/* Empties and removes the workspace, in whichever direction is due. */
static bool clear_workspace(const struct dir *top, struct error *err)
{
    struct subdir in_top = { .root = top };
    struct subdir in_workspace = { .root = subdir_enter(&in_top, SLICE(WORKSPACE), err) };
    const struct dir *workspace = in_workspace.root;
    bool ok = workspace != NULL;

    if (ok && is_there(workspace, "data")) {
        const struct dir *data = subdir_enter(&in_workspace, SLICE("data"), err);

        ok = data && put_back(top, workspace, data, err);
    } else if (ok && is_there(workspace, BAG_DECLARATION)) {
        ok = bag_tag_files_publish(workspace, top, STAGED_NEW, err);
    }
    subdir_close(&in_workspace);
    subdir_close(&in_top);
    return ok && remove_empty(top, WORKSPACE, err);
}

static bool assemble(const struct bag_draft *draft, const struct dir *workspace,
                     const struct dir *data, struct error *err)
{
    const struct dir *top = &draft->source;

    /* EPERM: a file system without permissions. */
    if (fchmod(data->fd, (draft->top.mode & 07777) | S_IRWXU) != 0 && errno != EPERM)
        return error_os(err, data->path.text, "set permissions");
    if (!dir_sync(top, err) || !dir_sync(workspace, err))
        return false;
    for (size_t i = 0; i < draft->tags.files.len; i++) {
        if (!bag_new_file_write(&draft->tags.files.items[i], workspace, NULL, err))
            return false;
    }
    if (!dir_sync(workspace, err) || !move_all(top, data, err))
        return false;
    if (!bag_check_unchanged(data, &draft->tree, err))
        return error_at(err, top->path.text);
    if (!staged_rename(workspace, "data", top, "data", STAGED_NEW, err))
        return false;
    return dir_sync(top, err) && dir_sync(workspace, err);
}

static bool rearrange(const struct bag_draft *draft, struct error *err)
{
    const struct dir *top = &draft->source;
    struct subdir in_top = { .root = top, .create_mode = 0777 };
    struct subdir in_workspace = { .root = subdir_enter(&in_top, SLICE(WORKSPACE), err),
                                   .create_mode = 0777 };
    const struct dir *data =
        in_workspace.root ? subdir_enter(&in_workspace, SLICE("data"), err) : NULL;
    bool ok = data && assemble(draft, in_workspace.root, data, err);
    struct error ignored;

    subdir_close(&in_workspace);
    subdir_close(&in_top);
    if (ok)
        ok = clear_workspace(top, err);
    else
        clear_workspace(top, &ignored); /* the first error stands */
    if (!ok && is_there(top, WORKSPACE))
        error_hint(err, "no file is lost. Run the command again, and do not remove " WORKSPACE ".");
    return ok;
}

static bool make_bag(struct bag_draft *draft, struct bag_make_result *result, struct error *err)
{
    if (bag_looks_like_one(&draft->source)) {
        error_set(err, &FAULT_EXISTS, "this is a bag already");
        error_hint(err, "'archivist bag verify' checks it, and 'archivist bag update' changes it.");
        return error_at(err, draft->path);
    }
    if (!bag_draft_prepare(draft, err))
        return false;
    if (draft->reporter->errors > 0)
        return true;
    if (!bag_payload_read(draft, NULL, err) || !bag_tag_files_seal(&draft->tags, err) ||
        !rearrange(draft, err))
        return false;
    *result = bag_draft_result(draft);
    return true;
}

bool bag_create_in_place(const struct bag_make_options *options, const char *path,
                         struct reporter *reporter, struct bag_make_result *result,
                         struct error *err)
{
    struct bag_draft draft = {
        .options = options, .reporter = reporter, .path = path, .in_place = true
    };
    bool ok = dir_open(&draft.source, path, err) && dir_lock(&draft.source, err);
    bool was_begun = ok && is_there(&draft.source, WORKSPACE);

    *result = (struct bag_make_result){ 0 };
    if (was_begun) {
        report_note(reporter, "clearing up after a run that was interrupted");
        ok = clear_workspace(&draft.source, err);
    }

    /* That run's bag is complete. It may have lain for long, and its options have been others. */
    if (ok && was_begun && bag_looks_like_one(&draft.source)) {
        bag_draft_free(&draft);
        return bag_update(options, path, reporter, result, err);
    }
    ok = ok && make_bag(&draft, result, err);
    bag_draft_free(&draft);
    return ok;
}
