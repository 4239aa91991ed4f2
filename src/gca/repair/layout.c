#include "layout.h"

#include <stdlib.h>

#include "../format/index.h"
#include "../read/resources.h"
#include "archivist/core/work/interrupt.h"

struct matcher {
    struct gca_layout *layout;
    const struct gca_bucket_view *view;
    size_t next; /* record */
    size_t declared;
    bool agrees;
};

struct gca_bucket_view gca_view_bucket(const struct gca_pack *pack, size_t first)
{
    struct gca_record *const *files = pack->files.items + first;

    return (struct gca_bucket_view){ &pack->manifest, files[0]->bucket, files,
                                     gca_count_in_bucket(pack, first) };
}

bool gca_layout_add(struct gca_layout *layout, struct gca_piece piece, struct error *err)
{
    const struct gca_extent *extent = &piece.extent;

    if (extent->offset < layout->end || extent->length > UINT64_MAX - extent->offset)
        return true;

    struct gca_piece *slot = array_push(&layout->pieces, err);
    if (!slot)
        return false;
    *slot = piece;
    layout->end = extent->offset + extent->length;
    return true;
}

static bool is_record_of(const struct gca_record *record, const struct gca_extent *extent)
{
    return record->extent.offset == extent->offset && record->extent.length == extent->length &&
           !gca_hashes_differ(&record->extent.sha256, &extent->sha256);
}

static bool match_resource(struct matcher *m, const struct gca_entry *entry, struct error *err)
{
    const struct gca_manifest *manifest = m->view->manifest;
    const struct gca_declared_resource *declared =
        gca_find_declared(manifest, m->view->position, entry->resource);
    struct gca_piece piece = { .extent = entry->extent };

    if (declared) {
        m->declared++;
        m->agrees &= !gca_hashes_differ(&declared->sha256, &entry->extent.sha256);
        piece.name = manifest->texts.data + declared->name;
    }
    return gca_layout_add(m->layout, piece, err);
}

/* Every writer makes its entries in the order of the blobs. */
static bool match_entry(void *context, const struct gca_entry *entry, struct error *err)
{
    struct matcher *m = context;
    const struct gca_bucket_view *view = m->view;
    struct gca_piece piece = { .extent = entry->extent };

    m->agrees &= entry->fits;
    for (; m->next < view->count && is_record_of(view->records[m->next], &entry->extent);
         m->next++) {
        const struct gca_record *record = view->records[m->next];
        const char *path = gca_record_path(view->manifest, record);
        bool is_named = strcmp(path, gca_entry_path(entry)) == 0 || strcmp(path, entry->rel) == 0;

        /* A file may have been renamed since its blob was stored. */
        if (!is_named && (piece.record || !view->manifest->has_history))
            continue;
        piece.record = record;
        piece.name = path;
        if (record->extent.sha256.known)
            piece.extent.sha256 = record->extent.sha256;
    }
    if (piece.record)
        return gca_layout_add(m->layout, piece, err);
    if (entry->resource)
        return match_resource(m, entry, err);
    if (view->manifest->has_history)
        return gca_layout_add(m->layout, piece, err);
    m->agrees = false;
    return true;
}

static uint64_t number_of(const struct gca_bucket_view *view)
{
    return view->manifest->buckets.items[view->position].number;
}

static size_t count_declared(const struct gca_bucket_view *view)
{
    size_t count = 0;

    for (size_t i = 0; i < view->manifest->declared.len; i++)
        count += view->manifest->declared.items[i].number == number_of(view);
    return count;
}

bool gca_layout_read(struct gca_layout *layout, const struct gca_bucket_view *view,
                     const char *path, enum gca_agreement *agreement, struct error *err)
{
    const struct dir here = dir_current(view->manifest->dir.medium);
    struct matcher m = { .layout = layout, .view = view, .agrees = true };
    struct gca_trailer trailer = { 0 };
    struct file file = { 0 };

    gca_layout_free(layout);
    *agreement = GCA_UNREADABLE;

    bool read = gca_open_pack_file(&file, &here, path, &layout->size, err) &&
                gca_index_read(&file, layout->size, match_entry, &m, &trailer, err);
    file_close(&file);
    if (!read)
        return err->fault != &FAULT_NO_MEMORY && interrupt_check(err);
    layout->index_start = trailer.index_start;
    m.agrees &= m.next == view->count && m.declared == count_declared(view);
    *agreement = m.agrees ? GCA_AGREES : GCA_DISAGREES;
    return true;
}

/* Does nothing unless the bucket is declared to have it. */
static bool add_resource(struct gca_layout *layout, const struct gca_bucket_view *view,
                         const char *name, uint64_t end, struct error *err)
{
    const struct gca_declared_resource *declared =
        gca_find_declared(view->manifest, view->position, name);
    struct gca_piece piece = { .extent.offset = layout->end, .name = name };

    if (!declared || end <= layout->end)
        return true;
    piece.extent.length = end - layout->end;
    piece.extent.sha256 = declared->sha256;
    return gca_layout_add(layout, piece, err);
}

bool gca_layout_infer(struct gca_layout *layout, const struct gca_bucket_view *view,
                      struct error *err)
{
    const struct gca_bucket *bucket = &view->manifest->buckets.items[view->position];
    uint64_t first = view->records[0]->extent.offset;
    uint64_t templates = bucket->resources[GCA_RESOURCE_TEMPLATES].offset;

    gca_layout_free(layout);
    for (size_t i = 0; i < GCA_RESOURCES; i++) {
        uint64_t end = i == GCA_RESOURCE_NUMBERS && templates > 0 ? templates : first;

        if (!add_resource(layout, view, GCA_RESOURCE_NAMES[i].data, end, err))
            return false;
    }
    for (size_t i = 0; i < view->count; i++) {
        const struct gca_record *record = view->records[i];
        struct gca_piece piece = { record->extent, record,
                                   gca_record_path(view->manifest, record) };

        piece.extent.has_crc = false; /* only an index that is not to be believed can have set it */
        if (!gca_layout_add(layout, piece, err))
            return false;
    }
    return add_resource(layout, view, GCA_ZSTD_SPARE, layout->end + first, err);
}

bool gca_layout_is_gapless(const struct gca_layout *layout)
{
    uint64_t total = 0;

    for (size_t i = 0; i < layout->pieces.len; i++)
        total += layout->pieces.items[i].extent.length;
    return total == layout->end;
}

void gca_layout_free(struct gca_layout *layout)
{
    free(layout->pieces.items);
    *layout = (struct gca_layout){ 0 };
}
