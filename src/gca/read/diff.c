/* Verifies a snapshot in full, hashes a tree's files on the pool, and lists what differs. */
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

#include "all_files.h"
#include "archivist/core/work/pool.h"
#include "archivist/gca/read/history.h"
#include "file_reader.h"
#include "snapshots.h"

enum {
    THREADS_MAX = 16,
    BATCH_NODES = 64,
    BATCH_BYTES = 1 << 20,
};

struct difference {
    const char *path;
    enum gca_kind kind;
    enum gca_difference how;
};

struct differ {
    const struct gca_diff_options *options;
    struct reporter *reporter;
    struct gca_diff_result *result;
    struct gca_pack pack;
    struct map parents; /* gcc-ocf has no records for them */
    struct stat pack_info;
    struct dir root;
    struct tree tree;

    size_t next;
    uint64_t done;
    struct map met; /* the paths of the tree */
    ARRAY(struct difference) differences;
};

enum verdict {
    SAME,
    DIFFERENT,
    UNKNOWN,
};

struct batch {
    size_t first, count;
    enum verdict verdicts[BATCH_NODES];
    struct finding_queue findings;
};

struct worker {
    struct subdir cursor;
    struct hasher hasher;
};

static enum gca_kind kind_of(const struct tree_node *node)
{
    return S_ISREG(node->mode) ? GCA_FILE : S_ISDIR(node->mode) ? GCA_DIR : GCA_SYMLINK;
}

static bool add_difference(struct differ *d, struct difference difference, struct error *err)
{
    struct difference *slot = array_push(&d->differences, err);

    if (slot)
        *slot = difference;
    return slot != NULL;
}

static bool compare_file(struct worker *w, const struct dir *dir, const char *name,
                         const struct gca_content *packed, bool *same, struct error *err)
{
    struct source source = { 0 };
    bool ok = source_open(&source, dir, name, err);

    *same = false;
    if (ok && (!packed->has_size || packed->size == source_size(&source)))
        ok = gca_source_matches(&source, &packed->sha256, &w->hasher, same, err);
    file_close(&source.file);
    return ok;
}

static bool compare_symlink(const struct dir *dir, const char *name, const char *packed, bool *same,
                            struct error *err)
{
    char target[PATH_MAX];
    ssize_t len = readlinkat(dir->fd, name, target, sizeof target);

    if (len < 0)
        return error_os(err, dir_path(dir, name).text, "read the symlink");
    *same = slice_equal(slice_of(target, (size_t)len), slice_str(packed));
    return true;
}

static enum verdict compare(const struct differ *d, struct worker *w, const struct tree_node *node,
                            struct reporter *reporter)
{
    const struct gca_manifest *manifest = &d->pack.manifest;
    const char *path = tree_path(&d->tree, node);
    const struct gca_record *record = gca_manifest_find(manifest, path);
    struct error why;
    bool same = false;

    if (S_ISDIR(node->mode) && map_find(&d->parents, slice_str(path)))
        return SAME;
    if (!record || record->kind != kind_of(node))
        return DIFFERENT;
    if (record->kind == GCA_DIR)
        return SAME;
    if (record->kind == GCA_FILE && !record->content.sha256.known)
        return UNKNOWN; /* its blob has been reported as damaged */

    const struct dir *dir = subdir_enter_parent(&w->cursor, path, &why);
    const char *name = path_base(path);
    bool ok = dir != NULL;
    if (ok && record->kind == GCA_FILE)
        ok = compare_file(w, dir, name, &record->content, &same, &why);
    else if (ok)
        ok = compare_symlink(dir, name, gca_record_text(manifest, record), &same, &why);
    if (ok)
        return same ? SAME : DIFFERENT;
    report_error(reporter, NULL, &why);
    return UNKNOWN;
}

static enum pool_step next_batch(void *context, void *task, struct error *err)
{
    struct differ *d = context;
    struct batch *batch = task;

    (void)err;
    batch->first = d->next;
    for (uint64_t bytes = 0; d->next < d->tree.nodes.len && d->next - batch->first < BATCH_NODES &&
                             bytes < BATCH_BYTES;)
        bytes += d->tree.nodes.items[d->next++].size;
    batch->count = d->next - batch->first;
    return batch->count > 0 ? POOL_TASK : POOL_END;
}

static void compare_batch(const void *context, void *task, void *worker)
{
    const struct differ *d = context;
    struct batch *batch = task;
    struct worker *w = worker;
    struct reporter *reporter = finding_queue_open(&batch->findings);

    w->cursor.root = &d->root;
    for (size_t i = 0; i < batch->count; i++)
        batch->verdicts[i] = compare(d, w, &d->tree.nodes.items[batch->first + i], reporter);
}

static bool take_batch(void *context, void *task, struct error *err)
{
    struct differ *d = context;
    struct batch *batch = task;

    for (size_t i = 0; i < batch->count; i++) {
        const struct tree_node *node = &d->tree.nodes.items[batch->first + i];
        const char *path = tree_path(&d->tree, node);
        bool was_there =
            gca_manifest_find(&d->pack.manifest, path) || map_find(&d->parents, slice_str(path));
        const struct difference difference = { path, kind_of(node),
                                               was_there ? GCA_CHANGED : GCA_ADDED };

        d->done += node->size;
        d->result->same_files += batch->verdicts[i] == SAME && S_ISREG(node->mode);
        if (!map_insert(&d->met, slice_str(path), NULL, err))
            return false;
        if (batch->verdicts[i] == DIFFERENT && !add_difference(d, difference, err))
            return false;
    }
    report_progress(d->reporter, d->done, d->tree.bytes, NULL);
    return finding_queue_drain(&batch->findings, d->reporter, err);
}

static void free_batch(void *task)
{
    finding_queue_free(&((struct batch *)task)->findings);
}

static void free_worker(void *worker)
{
    struct worker *w = worker;

    subdir_close(&w->cursor);
    hasher_free(&w->hasher);
}

static bool is_the_pack(void *context, const char *path, const struct stat *info)
{
    const struct differ *d = context;

    (void)path;
    return info->st_dev == d->pack_info.st_dev && info->st_ino == d->pack_info.st_ino;
}

static bool compare_tree(struct differ *d, struct error *err)
{
    const struct tree_walk walk = { .root = &d->root,
                                    .reporter = d->reporter,
                                    .leave_out = is_the_pack,
                                    .context = d,
                                    .excludes = d->options->excludes };
    const struct pool_job job = {
        .context = d,
        .task_size = sizeof(struct batch),
        .worker_size = sizeof(struct worker),
        .produce = next_batch,
        .work = compare_batch,
        .consume = take_batch,
        .free_task = free_batch,
        .free_worker = free_worker,
    };

    if (fstat(d->pack.manifest.dir.fd, &d->pack_info) != 0)
        return error_os(err, d->options->pack, "examine");
    return gca_manifest_parents(&d->pack.manifest, &d->parents, err) &&
           tree_walk(&d->tree, &walk, err) &&
           pool_run(&job, MIN(d->options->jobs, THREADS_MAX), err);
}

/* The walk enters no directory that is left out. */
static bool is_excluded(struct excluder *excluder, const char *path, bool is_dir, struct buf *above)
{
    for (const char *slash = path; (slash = strchr(slash, '/')); slash++) {
        buf_clear(above);
        buf_add(above, slice_of(path, (size_t)(slash - path)));
        if (excluder_match(excluder, buf_str(above), true))
            return true;
    }
    return excluder_match(excluder, path, is_dir);
}

static bool find_removed(struct differ *d, struct error *err)
{
    const struct gca_manifest *manifest = &d->pack.manifest;
    struct excluder excluder = { 0 };
    struct buf above = { 0 };
    bool ok = excluder_start(&excluder, &d->options->excludes, d->options->dir, err);

    for (size_t i = 0; ok && i < manifest->records.len; i++) {
        const struct gca_record *record = &manifest->records.items[i];
        const char *path = gca_record_path(manifest, record);

        if (record->repeat || map_find(&d->met, slice_str(path)) ||
            tree_is_unreadable(&d->tree, slice_str(path)))
            continue;
        if (!is_excluded(&excluder, path, record->kind == GCA_DIR, &above))
            ok = add_difference(d, (struct difference){ path, record->kind, GCA_REMOVED }, err);
    }
    ok = ok && buf_check(&above, err);
    excluder_free(&excluder);
    buf_free(&above);
    return ok;
}

static int compare_paths(const void *a, const void *b)
{
    return strcmp(((const struct difference *)a)->path, ((const struct difference *)b)->path);
}

static void tell_differences(struct differ *d)
{
    uint64_t *counts = d->result->counts;
    struct error why;

    if (d->differences.len == 0)
        return;
    array_sort(&d->differences, compare_paths);
    for (size_t i = 0; i < d->differences.len; i++) {
        const struct difference *one = &d->differences.items[i];

        counts[one->how]++;
        d->options->visit(d->options->context, one->path, one->kind, one->how);
    }
    error_set(&why, &FAULT_GCA_DIFFERS,
              "differs from snapshot %" PRIu64 ": %" PRIu64 " added, %" PRIu64 " removed, %" PRIu64
              " changed",
              d->result->snapshot, counts[GCA_ADDED], counts[GCA_REMOVED], counts[GCA_CHANGED]);
    report_error(d->reporter, d->options->dir, &why);
}

/* Equal hashes alone would not show that the pack can give the files back. */
static bool verify_snapshot(struct differ *d, struct error *err)
{
    struct gca_pack *pack = &d->pack;
    uint64_t errors_before = d->reporter->errors;
    struct gca_totals totals = { 0 };

    gca_pack_free(pack);
    pack->snapshot = d->options->snapshot;
    pack->manifest.dir.medium = d->options->medium;
    if (!gca_load_snapshot(pack, d->options->pack, d->reporter, err) ||
        !gca_check_indexes(pack, true, d->reporter, err))
        return false;
    if (d->reporter->errors == errors_before && !gca_check_not_empty(pack, err))
        return false;
    d->result->snapshot = gca_history_number(&pack->manifest.history);
    return gca_read_all_files(pack, NULL, d->options->jobs, d->reporter, &totals, err) &&
           gca_measure_unhashed(pack, err);
}

static bool diff(struct differ *d, struct error *err)
{
    unsigned attempts = 0;

    if (!dir_open(&d->root, d->options->dir, err)) {
        if (err->os_error == ENOENT || err->os_error == ENOTDIR)
            err->fault = &FAULT_USAGE;
        return false;
    }
    while (!verify_snapshot(d, err)) {
        if (!gca_should_retry(err, &attempts))
            return false;
    }
    if (!compare_tree(d, err) || !find_removed(d, err))
        return false;
    tell_differences(d);
    return true;
}

bool gca_diff(const struct gca_diff_options *options, struct reporter *reporter,
              struct gca_diff_result *result, struct error *err)
{
    struct differ d = { .options = options, .reporter = reporter, .result = result };

    *result = (struct gca_diff_result){ 0 };

    bool ok = diff(&d, err);
    free(d.differences.items);
    map_free(&d.met);
    map_free(&d.parents);
    tree_free(&d.tree);
    dir_close(&d.root);
    gca_pack_free(&d.pack);
    return ok;
}
