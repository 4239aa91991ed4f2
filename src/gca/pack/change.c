#include "change.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "../format/history_files.h"
#include "../format/index.h"
#include "../read/snapshots.h"
#include "archivist/gca/read/read.h"

#define WORK_NAME "update" /* from which the work directory's name derives */

/* The journal is words that end in NUL: two seals, and after each the names that are needless if
 * the manifest has that seal. A seal's word starts with a slash, as no name can. */
static void add_word(struct buf *words, const char *word)
{
    buf_add(words, slice_of(word, strlen(word) + 1));
}

static bool remove_durably(struct subdir *cursor, const char *name, struct error *err)
{
    const struct dir *parent = NULL;

    if (!path_check_safe(slice_str(name), err) || !gca_is_own_name(name) ||
        strcmp(name, GCA_MANIFEST_NAME) == 0)
        return true;
    parent = subdir_enter_parent(cursor, name, err);
    if (!parent)
        return err->os_error == ENOENT;
    if (unlinkat(parent->fd, path_base(name), 0) == 0)
        return dir_sync(parent, err);
    return errno == ENOENT || error_os(err, dir_path(cursor->root, name).text, "remove");
}

/* Does what is left to do of a change, given the seal of the manifest that is in place. */
static bool settle(const struct dir *pack, struct slice journal, const struct sha256 *seal,
                   struct error *err)
{
    struct subdir cursor = { .root = pack };
    struct path own_word = gca_seal_word(seal);
    struct slice word;
    bool applies = false;
    bool ok = dir_sync(pack, err); /* the manifest may only just have been renamed */

    while (ok && slice_cut(&journal, '\0', &word)) {
        if (word.data[0] == '/')
            applies = strcmp(word.data, own_word.text) == 0;
        else if (applies)
            ok = remove_durably(&cursor, word.data, err);
    }
    subdir_close(&cursor);
    return ok && dir_remove(pack, GCA_JOURNAL_NAME, err) && dir_sync(pack, err);
}

static bool settle_leftover(const struct gca_manifest *manifest, struct error *err)
{
    struct buf journal = { 0 };
    bool ok = gca_read_whole(manifest, GCA_JOURNAL_NAME, &journal, err)
                  ? settle(&manifest->dir, buf_slice(&journal), &manifest->seal, err)
                  : err->fault == &FAULT_GCA_MISSING_FILE;

    buf_free(&journal);
    return ok;
}

static bool pass_bucket_file(void *context, const char *name, struct error *err)
{
    uint64_t *next = context;
    struct slice digits;
    uint64_t number;

    (void)err;
    if (gca_read_bucket_name(name, &digits, &number) && number < INT32_MAX)
        *next = MAX(*next, number + 1);
    return true;
}

static bool find_next_bucket(struct gca_change *c, struct error *err)
{
    const struct gca_manifest *old = c->old;

    c->next_bucket = old->history.own.next_bucket;
    for (size_t i = 0; i < old->buckets.len; i++) {
        c->next_bucket = MAX(c->next_bucket, MIN(old->buckets.items[i].number, INT32_MAX) + 1);
        pass_bucket_file(&c->next_bucket, gca_bucket_name(old, i), err);
    }
    if (c->next_bucket > INT32_MAX)
        return error_set(err, &FAULT_LIMIT, "no number is left for another bucket");
    return dir_each(&old->dir, pass_bucket_file, &c->next_bucket, err);
}

bool gca_change_read_old(struct gca_change *c, struct error *err)
{
    gca_manifest_free_records(c->old);
    if (!gca_read_whole(c->old, GCA_MANIFEST_NAME, &c->old_text, err))
        return false;
    if (!gca_is_replaced(c->old))
        return true;
    error_set(err, &FAULT_GCA_REPLACED, "another program has replaced it meanwhile");
    return error_at(err, c->old->path.text);
}

bool gca_change_begin(struct gca_change *c, struct gca_manifest *old, const char *path,
                      struct reporter *reporter, struct error *err)
{
    /* What the last run could not pack is no news. */
    struct finding_filter errors = finding_filter(reporter, SEVERITY_ERROR);

    c->old = old;
    if (!dir_open_archive(&c->lock, path, err) || !dir_lock(&c->lock, err) ||
        !gca_load_newest(old, path, &errors.reporter, err))
        return false;
    if (errors.reporter.errors > 0)
        return gca_refuse_damaged(old, err);

    bool says_nothing = !old->sealed && old->records.len == 0 && old->not_packed.len == 0;
    if (says_nothing && !gca_change_read_old(c, err))
        return false;
    if (says_nothing && slice_trim(buf_slice(&c->old_text)).len > 0) {
        error_set(err, &FAULT_NOT_AN_ARCHIVE, "this is not the manifest of a pack");
        return error_at(err, old->path.text);
    }
    privacy_add(&c->privacy, old->path.text);
    return settle_leftover(old, err) && find_next_bucket(c, err) &&
           staged_dir_claim(&c->work, dir_path(&old->dir, WORK_NAME).text, err);
}

bool gca_refuse_damaged(const struct gca_manifest *manifest, struct error *err)
{
    error_set(err, &FAULT_GCA_NOT_CHANGED, "the pack is damaged, and has not been changed");
    error_hint(err, "run 'archivist repair' on it first.");
    return error_at(err, manifest->dir.path.text);
}

void gca_change_add(struct gca_change *c, const char *name)
{
    add_word(&c->added, name);
}

void gca_change_retire(struct gca_change *c, const char *name)
{
    add_word(&c->retired, name);
}

bool gca_write_new_file(const struct dir *dir, const char *name, struct slice bytes,
                        struct error *err)
{
    struct file file = { 0 };
    bool ok = file_open(&file, dir, name, O_WRONLY | O_CREAT | O_EXCL, err) &&
              file_write(&file, bytes, err) && file_sync(&file, err);

    file_close(&file);
    return ok;
}

static bool put(struct gca_change *c, const char *name, struct slice bytes, struct error *err)
{
    gca_change_add(c, name);
    return gca_write_new_file(&c->work.dir, path_base(name), bytes, err);
}

bool gca_change_put_earlier(struct gca_change *c, struct slice text, struct gca_snapshot *snapshot,
                            struct error *err)
{
    struct buf bytes = { 0 };
    bool ok = gca_encode_earlier(text, snapshot, &bytes, err) &&
              put(c, gca_name_earlier(snapshot).text, buf_slice(&bytes), err);

    buf_free(&bytes);
    return ok;
}

static bool put_manifest(struct gca_change *c, struct slice text, struct gca_rewrite how,
                         struct slice base, struct error *err)
{
    struct buf manifest = { 0 };
    struct buf spare = { 0 };
    bool ok =
        gca_rewrite_manifest(text, how, &manifest, &c->seal, err) &&
        gca_write_new_file(&c->work.dir, GCA_MANIFEST_NAME, buf_slice(&manifest), err) &&
        gca_encode_spare(buf_slice(&manifest), how.history, base, &spare, err) &&
        put(c, gca_name_spare(how.history->own.number, &c->seal).text, buf_slice(&spare), err);

    buf_free(&manifest);
    buf_free(&spare);
    return ok;
}

static bool move_in(const struct gca_change *c, const struct dir *to, const char *name,
                    struct error *err)
{
    return staged_rename(&c->work.dir, name, to, name, STAGED_REPLACE, err) && dir_sync(to, err);
}

bool gca_change_put_aside(struct gca_change *c, const char *name, struct slice bytes,
                          struct error *err)
{
    return gca_write_new_file(&c->work.dir, name, bytes, err) &&
           privacy_apply_within(&c->privacy, &c->work.dir, err) && move_in(c, &c->lock, name, err);
}

/* In the order added, so that the spare comes after all that it names. */
static bool publish_added(struct gca_change *c, struct error *err)
{
    struct dir snapshots = { 0 };
    struct slice rest = buf_slice(&c->added);
    struct slice name;
    bool ok = dir_create(&snapshots, dir_path(&c->lock, GCA_SNAPSHOTS_NAME).text, err);

    while (ok && slice_cut(&rest, '\0', &name))
        ok = move_in(c, strchr(name.data, '/') ? &snapshots : &c->lock, path_base(name.data), err);
    dir_close(&snapshots);
    return ok;
}

static bool publish(struct gca_change *c, struct slice journal, struct error *err)
{
    struct error later;

    if (!gca_change_put_aside(c, GCA_JOURNAL_NAME, journal, err))
        return false;
    if (publish_added(c, err) && staged_rename(&c->work.dir, GCA_MANIFEST_NAME, &c->lock,
                                               GCA_MANIFEST_NAME, STAGED_REPLACE, err))
        return settle(&c->lock, journal, &c->seal, err);

    /* A file server may have done the renaming that it reported as failed. */
    if (!gca_is_replaced(c->old))
        settle(&c->lock, journal, &c->old->seal, &later);
    return false;
}

bool gca_change_commit(struct gca_change *c, struct slice text, struct gca_rewrite how,
                       struct slice base, struct error *err)
{
    struct buf journal = { 0 };

    if (!put_manifest(c, text, how, base, err))
        return false;
    add_word(&journal, gca_seal_word(&c->old->seal).text);
    buf_add(&journal, buf_slice(&c->added));
    add_word(&journal, gca_seal_word(&c->seal).text);
    if (c->old->has_history)
        add_word(&journal, gca_spare_of(c->old).text);
    buf_add(&journal, buf_slice(&c->retired));

    bool ok = buf_check(&c->added, err) && buf_check(&c->retired, err) &&
              buf_check(&journal, err) && publish(c, buf_slice(&journal), err);
    buf_free(&journal);
    return ok;
}

void gca_change_end(struct gca_change *c)
{
    staged_dir_discard(&c->work);
    dir_close(&c->lock);
    buf_free(&c->old_text);
    buf_free(&c->added);
    buf_free(&c->retired);
}

static bool is_temporary(void *context, const char *path, const struct stat *info)
{
    (void)context;
    (void)info;
    return slice_starts(slice_str(path), SLICE(STAGED_PREFIX));
}

bool gca_size_on_disk(const struct dir *dir, uint64_t *bytes, struct error *err)
{
    struct reporter silent = reporter_silent();
    const struct tree_walk walk = {
        .root = dir, .reporter = &silent, .leave_out = is_temporary, .may_not_stop = true
    };
    struct tree tree = { 0 };
    bool ok = tree_walk(&tree, &walk, err);

    *bytes = tree.bytes;
    tree_free(&tree);
    return ok;
}
