#include "archivist/basal/load.h"

#include <stdlib.h>

enum {
    WINDOW = 64 << 10, /* aligned, so that it serves a walk in either direction */
};

static bool window_has(const struct basal_loader *loader, const struct basal_node *node)
{
    return loader->file == node->file && node->offset >= loader->offset &&
           node->offset + node->size <= loader->offset + loader->window.len;
}

static bool move_window(struct basal_loader *loader, const struct basal_node *node,
                        struct error *err)
{
    const struct file *file = node->file;
    uint64_t start = node->offset - node->offset % WINDOW;
    uint64_t end = node->offset + node->size;
    struct stat info;

    if (fstat(file->fd, &info) != 0)
        return error_os(err, file->path.text, "examine");
    end = MAX(end, MIN(end - end % WINDOW + WINDOW, (uint64_t)info.st_size));
    buf_clear(&loader->window);
    loader->file = NULL;
    if (!file_append_range(file, start, (size_t)(end - start), &loader->window, err))
        return false;
    loader->file = file;
    loader->offset = start;
    return true;
}

bool basal_load(struct basal_loader *loader, const struct basal_log *log, size_t position,
                struct block *block, struct error *err)
{
    const struct basal_node *node = &log->nodes.items[position];

    if (!node->file) {
        *block = basal_log_held(log, position);
        return true;
    }
    if (!window_has(loader, node) && !move_window(loader, node, err))
        return false;
    block->cid = basal_log_cid(log, position);
    block->data = slice_of(loader->window.data + (node->offset - loader->offset), node->size);
    if (cid_check(block->cid, block->data, &loader->hasher, err))
        return true;
    error_wrap(err, "read a second time");
    return error_at(err, node->file->path.text);
}

bool basal_load_entry(struct basal_loader *loader, const struct basal_log *log, size_t position,
                      struct basal_entry *entry, struct error *err)
{
    struct block block;

    return basal_load(loader, log, position, &block, err) &&
           basal_entry_decode(block.data, entry, err);
}

void basal_loader_free(struct basal_loader *loader)
{
    buf_free(&loader->window);
    hasher_free(&loader->hasher);
    *loader = (struct basal_loader){ 0 };
}

static int compare_cids(const void *a, const void *b, void *context)
{
    const struct basal_log *const *log = context;

    return slice_compare(basal_log_cid(*log, *(const uint32_t *)a),
                         basal_log_cid(*log, *(const uint32_t *)b));
}

bool basal_log_positions(const struct basal_log *log, bool with_foreign, basal_positions *out,
                         struct error *err)
{
    uint32_t manifest =
        (uint32_t)(basal_log_find(log, cid_bytes(&log->manifest.cid)) - log->nodes.items);

    out->items = mem_alloc(log->nodes.len, sizeof *out->items, err);
    if (!out->items)
        return false;
    out->cap = log->nodes.len;
    out->len = 0;
    for (uint32_t i = 0; i < log->nodes.len; i++) {
        enum basal_role role = log->nodes.items[i].role;

        if (role == BASAL_IDENTITY || (role == BASAL_FOREIGN && with_foreign))
            out->items[out->len++] = i;
    }
    qsort_r(out->items, out->len, sizeof *out->items, compare_cids, &log);
    out->items[out->len++] = manifest;
    for (size_t i = 0; i < log->order.len; i++)
        out->items[out->len++] = log->order.items[i];
    return true;
}

static bool bring_into_memory(struct basal_log *log, struct basal_loader *loader, size_t position,
                              struct error *err)
{
    struct basal_node *node = &log->nodes.items[position];
    struct block block;

    if (!node->file)
        return true;
    if (!basal_load(loader, log, position, &block, err) ||
        !basal_log_hold(log, block.data, &node->data, err))
        return false;
    node->file = NULL;
    return true;
}

bool basal_log_list(struct basal_log *log, bool with_foreign, block_list *out, struct error *err)
{
    basal_positions positions = { 0 };
    struct basal_loader loader = { 0 };
    bool ok = basal_log_positions(log, with_foreign, &positions, err);

    for (size_t i = 0; ok && i < positions.len; i++) {
        ok = bring_into_memory(log, &loader, positions.items[i], err) && array_push(out, err);
        if (ok) {
            struct block block = basal_log_held(log, positions.items[i]);

            ok = basal_log_hold(log, block.cid, &block.cid.data, err);
            out->items[out->len - 1] = block;
        }
    }
    basal_loader_free(&loader);
    free(positions.items);
    return ok;
}
