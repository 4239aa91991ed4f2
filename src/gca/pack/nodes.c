/* Workers read and encode small files in batches; the calling thread writes the results in the
 * tree's order, and streams each large file when its turn comes. */
#include "nodes.h"

#include <stdlib.h>
#include <unistd.h>

#include "archivist/core/work/pool.h"
#include "describe.h"

enum {
    BATCH_NODES = 64,
    BATCH_BYTES = 512 * 1024,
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

void gca_warn_of_attributes(struct packer *p, struct error *why)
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
        gca_warn_of_attributes(p, err);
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
        gca_warn_of_attributes(p, err);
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

bool gca_pack_nodes(struct packer *p, unsigned threads, struct error *err)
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

    return pool_run(&job, threads, err) && record_unreadable(p, err);
}
