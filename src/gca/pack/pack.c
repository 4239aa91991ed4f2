/* Workers read and encode small files in batches; the calling thread writes the results in the
 * tree's order, and streams each large file when its turn comes. */
#include "archivist/gca/pack/pack.h"

#include <errno.h>
#include <unistd.h>

#include "archivist/core/work/pool.h"
#include "writer.h"

enum {
    THREADS_MAX = 8, /* with the sizes here, that keeps memory under 256 MB */
    BATCH_NODES = 64,
    BATCH_BYTES = 512 * 1024,
    BUCKET_SHARE = 1 << 30,
};

struct packer {
    const struct gca_pack_options *options;
    struct reporter *reporter;
    struct dir root;
    struct staged_dir out;
    struct stat own_dirs[2]; /* the directory that we write, and the one that it will replace */
    struct tree tree;
    struct dictionary dictionary;
    struct compressor settings;

    size_t next;
    struct meter meter;
    struct subdir cursor;
    struct gca_writer writer;
};

struct item {
    struct gca_new_file file;
    size_t blob_at;
    bool encoded; /* if not, the calling thread tries it, and tells of any failure */
};

struct batch {
    size_t first, count;
    struct item items[BATCH_NODES];
    struct buf blobs;
};

struct worker {
    struct subdir cursor;
    struct gca_encoder encoder;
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

static struct attributes attributes_of(mode_t mode, struct instant modified)
{
    return (struct attributes){ modified, (uint16_t)(mode & 07777), true, !S_ISLNK(mode) };
}

static bool open_file(struct subdir *cursor, struct gca_new_file *file, struct source *source,
                      struct error *err)
{
    const struct dir *dir = subdir_enter_parent(cursor, file->path, err);
    const struct stat *info = &source->info;

    if (!dir || !source_open(source, dir, path_base(file->path), err))
        return false;
    file->size = source_size(source);
    file->attributes = attributes_of(
        info->st_mode, (struct instant){ info->st_mtim.tv_sec, (int32_t)info->st_mtim.tv_nsec });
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
        struct source source;
        struct error ignored;

        *item =
            (struct item){ .file.path = tree_path(&p->tree, node), .blob_at = batch->blobs.len };
        source.file.is_open = false;
        if (!S_ISREG(node->mode) || node->size > GCA_SMALL_MAX)
            continue;
        if (open_file(&w->cursor, &item->file, &source, &ignored) && item->file.size == node->size)
            item->encoded =
                gca_encode_small(&w->encoder, &source, &batch->blobs, &item->file.stored, &ignored);
        file_close(&source.file);
    }
}

/* Tells the user, and through the manifest whoever gets the pack, that something is not in it. */
static bool report_not_packed(struct packer *p, const char *path, struct error *err)
{
    struct error why = *err;

    error_hint(&why, "it is not in the pack.");
    report_error(p->reporter, NULL, &why);
    return gca_manifest_put_not_packed(&p->writer.manifest, path, why.message, err);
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

static bool add_file(struct packer *p, struct gca_new_file *file, struct error *err)
{
    struct source source = { 0 };
    bool opened = open_file(&p->cursor, file, &source, err);

    source.file.meter = &p->meter;
    bool ok = opened && write_file(&p->writer, file, &source, err);
    file_close(&source.file);
    if (ok)
        return true;
    /* Only a failure of the source leaves the pack fit to go on with. */
    if (opened && strcmp(err->path, source.file.path.text) != 0)
        return false;
    return report_not_packed(p, file->path, err);
}

static bool add_node(struct packer *p, const struct tree_node *node, struct gca_new_file *file,
                     struct error *err)
{
    struct attributes attributes = attributes_of(node->mode, node->modified);

    if (S_ISREG(node->mode))
        return add_file(p, file, err);
    if (S_ISLNK(node->mode))
        return add_symlink(p, file->path, &attributes, err);
    return gca_write_node(&p->writer, file->path, NULL, &attributes, err);
}

static bool write_batch(void *context, void *task, struct error *err)
{
    struct packer *p = context;
    struct batch *batch = task;

    p->meter.total = p->tree.bytes;
    for (size_t i = 0; i < batch->count; i++) {
        struct item *item = &batch->items[i];
        struct slice blob = slice_of(buf_str(&batch->blobs) + item->blob_at,
                                     (size_t)item->file.stored.extent.length);
        bool ok = item->encoded
                      ? gca_write_small(&p->writer, &item->file, blob, err)
                      : add_node(p, &p->tree.nodes.items[batch->first + i], &item->file, err);

        if (!ok)
            return false;
    }
    meter_reach(&p->meter, p->writer.totals.bytes);
    return true;
}

static void free_batch(void *task)
{
    buf_free(&((struct batch *)task)->blobs);
}

static void free_worker(void *worker)
{
    struct worker *w = worker;

    subdir_close(&w->cursor);
    gca_encoder_free(&w->encoder);
}

static bool list_source(struct packer *p, struct attributes *root, struct error *err)
{
    const struct tree_walk walk = { .root = &p->root,
                                    .reporter = p->reporter,
                                    .leave_out = is_own_dir,
                                    .context = p,
                                    .excludes = p->options->excludes };
    struct stat info;

    if (!dir_open(&p->root, p->options->source, err)) {
        if (err->os_error == ENOENT || err->os_error == ENOTDIR)
            err->fault = &FAULT_USAGE;
        return false;
    }
    if (fstat(p->root.fd, &info) != 0)
        return error_os(err, p->root.path.text, "examine");
    /* Not its time, which writing the pack inside it would change. */
    *root = (struct attributes){ .mode = (uint16_t)(info.st_mode & 07777), .has_mode = true };

    if (!staged_dir_create(&p->out, p->options->out, err))
        return false;
    if (fstat(p->out.dir.fd, &p->own_dirs[0]) != 0)
        return error_os(err, p->options->out, "examine");
    if (stat(p->options->out, &p->own_dirs[1]) != 0)
        p->own_dirs[1] = p->own_dirs[0];
    return tree_walk(&p->tree, &walk, err);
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
    if (!gca_train_dictionary(&p->dictionary, &p->root, &p->tree, p->settings.level, err))
        return false;
    if (p->dictionary.bytes.len > 0)
        p->settings.dictionary = &p->dictionary;
    else
        report_warning(p->reporter, &FAULT_GCA_NO_DICTIONARY, p->root.path.text,
                       "too few small files to train a dictionary; packing without one");
    return true;
}

static void set_up_writer(struct packer *p, unsigned threads)
{
    struct gca_writer *writer = &p->writer;

    for (size_t i = 0; i < p->tree.nodes.len; i++)
        writer->total_weight += S_ISREG(p->tree.nodes.items[i].mode)
                                    ? gca_bucket_weight(p->tree.nodes.items[i].size)
                                    : 0;
    writer->buckets = p->options->buckets > 0
                          ? p->options->buckets
                          : MIN(writer->total_weight / BUCKET_SHARE + 1, GCA_BUCKETS_MAX);
    writer->dir = &p->out.dir;
    writer->dictionary = buf_slice(&p->dictionary.bytes);
    writer->encoder.compressor = p->settings;
    writer->encoder.compressor.threads = threads;
    writer->second_thread = threads > 1;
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
    struct attributes root;

    if (!list_source(p, &root, err) || !choose_compression(p, err))
        return false;
    set_up_writer(p, threads);
    if (!gca_writer_begin(&p->writer, &root, err))
        return false;
    if (!pool_run(&job, threads, err))
        return false;
    return gca_writer_finish(&p->writer, err) && staged_dir_commit(&p->out, err);
}

bool gca_pack(const struct gca_pack_options *options, struct reporter *reporter,
              struct gca_pack_result *result, struct error *err)
{
    struct packer p = { .options = options, .reporter = reporter, .meter.reporter = reporter };

    p.cursor.root = &p.root;
    bool ok = pack(&p, err);
    *result =
        (struct gca_pack_result){ p.writer.totals, p.writer.duplicates, p.writer.bucket_bytes };
    gca_writer_free(&p.writer);
    subdir_close(&p.cursor);
    dictionary_free(&p.dictionary);
    tree_free(&p.tree);
    staged_dir_discard(&p.out);
    dir_close(&p.root);
    return ok;
}
