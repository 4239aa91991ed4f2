/* Workers read and encode small files in batches; the calling thread writes the results in the
 * tree's order, and streams each large file when its turn comes. */
#include "archivist/gca/pack/pack.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "archivist/core/fs/privacy.h"
#include "archivist/core/work/pool.h"
#include "describe.h"
#include "update.h"

enum {
    THREADS_MAX = 8, /* with the sizes here, that keeps memory under 256 MB */
    BATCH_NODES = 64,
    BATCH_BYTES = 512 * 1024,
    BUCKET_SHARE = 1 << 30,
};

struct packer {
    const struct gca_pack_options *options;
    struct reporter *reporter;
    struct gca_pack_result *result;
    struct dir root;
    struct staged_dir out;
    struct stat own_dirs[2]; /* the directory that we write, and the one that it will replace */
    struct privacy privacy;
    struct attributes top;
    struct buf top_xattrs;
    struct tree tree;
    struct dictionary dictionary;
    struct compressor settings;

    size_t next;
    struct meter meter;
    struct subdir cursor;
    struct buf xattrs; /* of the node at hand */
    struct gca_writer writer;
    struct gca_update update;
};

struct item {
    struct gca_new_file file;
    size_t blob_at;
    struct buf xattrs;
    bool grew, lacks_attributes, failed;
    bool is_stored; /* by the last snapshot */
    bool encoded;   /* if not, the calling thread tries it, and tells of any failure */
};

struct batch {
    size_t first, count;
    struct item items[BATCH_NODES];
    struct buf blobs;
};

struct worker {
    struct subdir cursor;
    struct gca_encoder encoder;
    struct gca_recaller recaller;
};

static bool is_own_dir(void *context, const char *path, const struct stat *info)
{
    const struct packer *p = context;

    (void)path;
    for (size_t i = 0; i < COUNT_OF(p->own_dirs); i++) {
        if (info->st_dev == p->own_dirs[i].st_dev && info->st_ino == p->own_dirs[i].st_ino)
            return true;
    }
    return false;
}

static bool open_file(struct subdir *cursor, struct item *item, struct source *source,
                      struct error *err)
{
    const struct dir *dir = subdir_enter_parent(cursor, item->file.path, err);

    if (!dir || !source_open(source, dir, path_base(item->file.path), err))
        return false;
    item->file.size = source_size(source);
    item->grew = false;
    source->grew = &item->grew;
    return true;
}

static enum pool_step next_batch(void *context, void *task, struct error *err)
{
    struct packer *p = context;
    struct batch *batch = task;
    uint64_t bytes = 0;

    (void)err;
    batch->first = p->next;
    for (batch->count = 0;
         p->next < p->tree.nodes.len && batch->count < BATCH_NODES && bytes < BATCH_BYTES;
         batch->count++)
        bytes += p->tree.nodes.items[p->next++].size;
    return batch->count > 0 ? POOL_TASK : POOL_END;
}

static void prepare_file(const struct packer *p, struct worker *w, const struct tree_node *node,
                         struct item *item, struct buf *blobs)
{
    struct gca_new_file *file = &item->file;
    bool is_small = node->size <= GCA_SMALL_MAX;
    struct source source;
    struct error ignored;

    item->is_stored = gca_update_recall(&p->update, &w->recaller, node, file);
    if (item->is_stored || !(is_small || p->update.has_pack))
        return;
    source.file.is_open = false;
    if (open_file(&w->cursor, item, &source, &ignored) && file->size == node->size &&
        gca_describe_file(&source, node, &file->attributes, &item->xattrs, &ignored)) {
        item->is_stored = gca_update_recognise(&p->update, &w->recaller, &source, file);
        if (!item->is_stored && is_small)
            item->encoded = gca_encode_small(&w->encoder, &source, blobs, &file->stored, &ignored);
    }
    file_close(&source.file);
}

static void encode_batch(const void *context, void *task, void *worker)
{
    const struct packer *p = context;
    struct batch *batch = task;
    struct worker *w = worker;

    if (!w->cursor.root) {
        w->cursor.root = &p->root;
        w->encoder.compressor = p->settings;
    }
    buf_clear(&batch->blobs);
    for (size_t i = 0; i < batch->count; i++) {
        const struct tree_node *node = &p->tree.nodes.items[batch->first + i];
        struct item *item = &batch->items[i];

        *item = (struct item){ .file.path = tree_path(&p->tree, node),
                               .blob_at = batch->blobs.len,
                               .xattrs = item->xattrs };
        if (S_ISREG(node->mode))
            prepare_file(p, w, node, item, &batch->blobs);
    }
}

/* Tells the user, and through the manifest whoever gets the pack, that something is not in it. */
static bool report_not_packed(struct packer *p, const char *path, struct error *err)
{
    struct error why = *err;
    bool kept;

    if (!gca_update_keep(&p->update, &p->writer, path, &kept, err))
        return false;
    if (kept)
        error_suffix(&why, "; the last snapshot's version is kept");
    else
        error_hint(&why, "it is not in the pack.");
    report_error(p->reporter, NULL, &why);
    return gca_manifest_put_not_packed(&p->writer.manifest, path, why.message, err);
}

/* The contents are worth having even so. */
static void warn_of_attributes(struct packer *p, struct error *why)
{
    why->fault = &FAULT_ATTRIBUTES;
    error_hint(why, "it is packed without that.");
    report_finding(p->reporter, SEVERITY_WARNING, NULL, why);
}

static bool add_symlink(struct packer *p, const char *path, const struct attributes *attributes,
                        struct error *err)
{
    const struct dir *dir = subdir_enter_parent(&p->cursor, path, err);
    char target[PATH_MAX + 1];
    ssize_t len = dir ? readlinkat(dir->fd, path_base(path), target, PATH_MAX) : -1;

    if (dir && len < 0)
        error_os(err, dir_path(dir, path_base(path)).text, "read the symlink");
    if (len < 0)
        return report_not_packed(p, path, err);
    target[len] = '\0';
    return gca_write_node(&p->writer, path, target, attributes, err);
}

static bool write_file(struct gca_writer *writer, struct gca_new_file *file,
                       const struct source *source, struct error *err)
{
    struct buf blob = { 0 };

    if (file->size > GCA_SMALL_MAX)
        return gca_write_large(writer, file, source, err);

    bool ok = gca_encode_small(&writer->encoder, source, &blob, &file->stored, err) &&
              gca_write_small(writer, file, buf_slice(&blob), err);
    buf_free(&blob);
    return ok;
}

static bool add_file(struct packer *p, const struct tree_node *node, struct item *item,
                     struct error *err)
{
    struct gca_new_file *file = &item->file;
    struct source source = { 0 };
    bool opened = open_file(&p->cursor, item, &source, err);

    item->lacks_attributes =
        opened && !gca_describe_file(&source, node, &file->attributes, &item->xattrs, err);
    if (item->lacks_attributes)
        warn_of_attributes(p, err);
    source.file.meter = &p->meter;
    bool ok = opened && write_file(&p->writer, file, &source, err);
    file_close(&source.file);
    if (ok)
        return true;
    item->grew = false;
    item->failed = true;
    /* Only a failure of the source leaves the pack fit to go on with. */
    if (opened && strcmp(err->path, source.file.path.text) != 0)
        return false;
    return report_not_packed(p, file->path, err);
}

static bool add_node(struct packer *p, const struct tree_node *node, struct item *item,
                     struct error *err)
{
    const char *path = item->file.path;
    struct attributes attributes;

    if (S_ISREG(node->mode))
        return add_file(p, node, item, err);
    if (!gca_describe_node(&p->cursor, path, node, &attributes, &p->xattrs, err) &&
        !tree_is_unreadable(&p->tree, slice_str(path)))
        warn_of_attributes(p, err);
    if (S_ISLNK(node->mode))
        return add_symlink(p, path, &attributes, err);
    return gca_write_node(&p->writer, path, NULL, &attributes, err);
}

/* The walk has told the user. This tells whoever gets the pack that they were not empty. */
static bool record_unreadable(struct packer *p, struct error *err)
{
    struct buf path = { 0 };
    bool ok = true;

    for (size_t i = 0; ok && i < map_count(&p->tree.unreadable); i++) {
        buf_clear(&path);
        buf_add(&path, map_key(&p->tree.unreadable, i));
        ok = buf_check(&path, err) &&
             gca_manifest_put_not_packed(&p->writer.manifest, path.len > 0 ? path.data : ".",
                                         "it could not be read, nor anything in it", err);
    }
    buf_free(&path);
    return ok;
}

static bool write_item(struct packer *p, const struct tree_node *node, struct item *item,
                       const struct buf *blobs, struct error *err)
{
    struct gca_new_file *file = &item->file;

    if (item->is_stored)
        return gca_write_stored(&p->writer, file, err);
    report_note(p->reporter, "%s", file->path);
    if (!item->encoded)
        return add_node(p, node, item, err);
    return gca_write_small(
        &p->writer, file,
        slice_of(buf_str(blobs) + item->blob_at, (size_t)file->stored.extent.length), err);
}

static bool write_batch(void *context, void *task, struct error *err)
{
    struct packer *p = context;
    struct batch *batch = task;

    p->meter.total = p->tree.bytes;
    for (size_t i = 0; i < batch->count; i++) {
        struct item *item = &batch->items[i];
        const struct tree_node *node = &p->tree.nodes.items[batch->first + i];

        if (!write_item(p, node, item, &batch->blobs, err))
            return false;
        if (p->options->update && S_ISREG(node->mode) && !item->failed &&
            !gca_update_note(&p->update, node, &item->file, !item->grew && !item->lacks_attributes,
                             err))
            return false;
        if (item->grew)
            source_warn_grown(p->reporter, dir_path(&p->root, item->file.path).text,
                              item->file.size);
    }
    meter_reach(&p->meter, p->writer.totals.bytes);
    return true;
}

static void free_batch(void *task)
{
    struct batch *batch = task;

    for (size_t i = 0; i < BATCH_NODES; i++)
        buf_free(&batch->items[i].xattrs);
    buf_free(&batch->blobs);
}

static void free_worker(void *worker)
{
    struct worker *w = worker;

    subdir_close(&w->cursor);
    gca_encoder_free(&w->encoder);
    gca_recaller_free(&w->recaller);
}

static bool open_source(struct packer *p, struct error *err)
{
    if (!dir_open(&p->root, p->options->source, err)) {
        if (err->os_error == ENOENT || err->os_error == ENOTDIR)
            err->fault = &FAULT_USAGE;
        return false;
    }
    privacy_add(&p->privacy, p->options->source);
    if (!gca_describe_top(&p->root, p->options->out, &p->top, &p->top_xattrs, err))
        warn_of_attributes(p, err);
    return true;
}

static bool updates_pack(const struct packer *p)
{
    return p->options->update && gca_update_finds_pack(p->options->out);
}

static bool create_out(struct packer *p, struct error *err)
{
    const char *out = p->options->out;

    if (updates_pack(p))
        return gca_update_open(&p->update, err);
    if (!staged_dir_create(&p->out, out, err))
        return false;
    if (fstat(p->out.dir.fd, &p->own_dirs[0]) != 0)
        return error_os(err, out, "examine");
    return privacy_apply(&p->privacy, p->out.dir.fd, out, err);
}

static bool list_source(struct packer *p, struct error *err)
{
    const struct tree_walk walk = { .root = &p->root,
                                    .reporter = p->reporter,
                                    .leave_out = is_own_dir,
                                    .context = p,
                                    .excludes = p->options->excludes };

    if (stat(p->options->out, &p->own_dirs[1]) != 0)
        p->own_dirs[1] = p->own_dirs[0];
    return tree_walk(&p->tree, &walk, err);
}

static bool rehearse(struct packer *p, struct error *err)
{
    struct gca_totals *totals = &p->writer.totals;

    if (!open_source(p, err) || !(updates_pack(p) || staged_dir_check(p->options->out, err)))
        return false;
    if (!list_source(p, err))
        return false;
    for (size_t i = 0; i < p->tree.nodes.len; i++) {
        const struct tree_node *node = &p->tree.nodes.items[i];
        const char *path = tree_path(&p->tree, node);
        enum gca_kind kind = S_ISREG(node->mode)   ? GCA_FILE
                             : S_ISDIR(node->mode) ? GCA_DIR
                                                   : GCA_SYMLINK;

        if (kind == GCA_FILE && faccessat(p->root.fd, path, R_OK, AT_EACCESS) != 0 &&
            errno == EACCES) {
            error_os(err, dir_path(&p->root, path).text, "open");
            report_error(p->reporter, NULL, err);
            continue;
        }
        totals->files += kind == GCA_FILE;
        totals->dirs += kind == GCA_DIR;
        totals->symlinks += kind == GCA_SYMLINK;
        totals->bytes += node->size;
        p->options->dry_run(p->options->context, path, kind);
    }
    return true;
}

/* Whether it will probably go into a new bucket. */
static bool is_new_file(const struct packer *p, const struct tree_node *node)
{
    return S_ISREG(node->mode) && !gca_update_likely_same(&p->update, node);
}

static bool train_dictionary(struct packer *p, struct error *err)
{
    struct tree new_files = { .paths = p->tree.paths };
    bool ok = true;

    for (size_t i = 0; ok && i < p->tree.nodes.len; i++) {
        if (!is_new_file(p, &p->tree.nodes.items[i]))
            continue;

        struct tree_node *slot = array_push(&new_files.nodes, err);
        ok = slot != NULL;
        if (ok)
            *slot = p->tree.nodes.items[i];
    }
    ok = ok && gca_train_dictionary(&p->dictionary, &p->root, &new_files, p->settings.level, err);
    free(new_files.nodes.items);
    return ok;
}

static bool choose_compression(struct packer *p, struct error *err)
{
    const struct gca_pack_options *options = p->options;
    int usual = options->codec == CODEC_ZLIB ? GCA_ZLIB_LEVEL
                : options->dictionary        ? GCA_DICTIONARY_LEVEL
                                             : GCA_ZSTD_LEVEL;

    p->settings.codec = options->codec;
    p->settings.level = options->level > 0 ? options->level : usual;
    if (!options->dictionary)
        return true;
    if (!train_dictionary(p, err))
        return false;
    if (p->dictionary.bytes.len > 0)
        p->settings.dictionary = &p->dictionary;
    else if (!p->update.has_pack)
        report_warning(p->reporter, &FAULT_GCA_NO_DICTIONARY, p->root.path.text,
                       "too few small files to train a dictionary; packing without one");
    return true;
}

static void set_up_writer(struct packer *p, unsigned threads)
{
    struct gca_writer *writer = &p->writer;

    for (size_t i = 0; i < p->tree.nodes.len; i++)
        writer->total_weight += is_new_file(p, &p->tree.nodes.items[i])
                                    ? gca_bucket_weight(p->tree.nodes.items[i].size)
                                    : 0;
    writer->buckets = p->options->buckets > 0
                          ? p->options->buckets
                          : MIN(writer->total_weight / BUCKET_SHARE + 1, GCA_BUCKETS_MAX);
    writer->dir = p->update.has_pack ? &p->update.change.work.dir : &p->out.dir;
    writer->dictionary = buf_slice(&p->dictionary.bytes);
    writer->encoder.compressor = p->settings;
    writer->encoder.compressor.threads = threads;
    writer->second_thread = threads > 1;
}

static bool finish(struct packer *p, struct error *err)
{
    struct gca_update *update = &p->update;

    if (p->options->update ? !gca_update_finish(update, &p->writer, err)
                           : !gca_writer_finish(&p->writer, err))
        return false;
    if (update->has_pack)
        return gca_size_on_disk(&update->old.manifest.dir, &p->result->bytes_after, err);
    return gca_size_on_disk(&p->out.dir, &p->result->bytes_after, err) &&
           privacy_apply_within(&p->privacy, &p->out.dir, err) && staged_dir_commit(&p->out, err);
}

static bool pack(struct packer *p, struct error *err)
{
    const struct pool_job job = {
        .context = p,
        .task_size = sizeof(struct batch),
        .worker_size = sizeof(struct worker),
        .produce = next_batch,
        .work = encode_batch,
        .consume = write_batch,
        .free_task = free_batch,
        .free_worker = free_worker,
    };
    unsigned threads = MIN(p->options->jobs, THREADS_MAX);

    if (!open_source(p, err) || !create_out(p, err))
        return false;
    if (!list_source(p, err) ||
        (p->options->update && !gca_update_begin(&p->update, &p->writer, err)))
        return false;
    if (!choose_compression(p, err))
        return false;
    set_up_writer(p, threads);
    if (!gca_writer_begin(&p->writer, &p->top, err))
        return false;
    if (!pool_run(&job, threads, err))
        return false;
    return record_unreadable(p, err) && finish(p, err);
}

bool gca_pack_tree(const struct gca_pack_options *options, struct reporter *reporter,
                   struct gca_pack_result *result, struct error *err)
{
    struct packer p = {
        .options = options, .reporter = reporter, .result = result, .meter.reporter = reporter
    };

    *result = (struct gca_pack_result){ 0 };
    p.cursor.root = &p.root;
    p.update = (struct gca_update){
        .options = options, .reporter = reporter, .tree = &p.tree, .result = result
    };

    bool ok = options->dry_run ? rehearse(&p, err) : pack(&p, err);
    result->totals = p.writer.totals;
    result->duplicates = p.writer.duplicates;
    result->bucket_bytes = p.writer.bucket_bytes;
    gca_writer_free(&p.writer);
    gca_update_free(&p.update);
    subdir_close(&p.cursor);
    dictionary_free(&p.dictionary);
    buf_free(&p.top_xattrs);
    buf_free(&p.xattrs);
    tree_free(&p.tree);
    staged_dir_discard(&p.out);
    dir_close(&p.root);
    return ok;
}
