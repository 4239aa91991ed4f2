#include "new_index.h"

#include "../format/bucket_writer.h"

struct summer {
    struct writer writer;
    struct gca_piece *piece;
    uint64_t done; /* of that piece */
    uint32_t crc;
    bool same;
};

static bool sum(struct writer *self, struct slice data, struct error *err)
{
    struct summer *s = (struct summer *)self;

    (void)err;
    while (data.len > 0) {
        struct gca_extent *extent = &s->piece->extent;
        size_t size = (size_t)MIN(data.len, extent->length - s->done);

        s->crc = crc32_extend(s->crc, slice_of(data.data, size));
        s->done += size;
        data = slice_from(data, size);
        if (s->done < extent->length)
            continue;
        s->same &= !extent->has_crc || extent->crc == s->crc;
        extent->crc = s->crc;
        s->piece++;
        s->done = s->crc = 0;
    }
    return true;
}

bool gca_sum_pieces(struct gca_layout *layout, const struct repair_plan *plan,
                    struct medium *medium, bool *same, struct error *err)
{
    struct summer s = { .writer = { sum }, .piece = layout->pieces.items, .same = true };
    bool ok = repair_plan_write(plan, medium, &s.writer, err);

    *same = s.same;
    return ok;
}

/* As when packing, a name without an entry is noted in the bucket that is open at its turn. */
static void note_names(struct gca_bucket_writer *b, const struct gca_bucket_view *view)
{
    const struct gca_manifest *manifest = view->manifest;
    size_t open = 0;
    uint64_t end = 0;

    for (size_t i = 0; i < manifest->records.len && open <= view->position; i++) {
        const struct gca_record *record = &manifest->records.items[i];
        bool is_file = record->kind == GCA_FILE;

        if (is_file &&
            (record->bucket > open || (record->bucket == open && record->extent.offset >= end))) {
            open = record->bucket;
            end = record->extent.offset + record->extent.length;
        } else if (open == view->position) {
            gca_bucket_note_name(
                b, gca_record_path(manifest, record), is_file ? &record->extent.sha256 : NULL,
                record->kind == GCA_SYMLINK ? gca_record_text(manifest, record) : NULL);
        }
    }
}

bool gca_plan_new_index(const struct gca_layout *layout, const struct gca_bucket_view *view,
                        struct repair_plan *plan, struct error *err)
{
    const struct gca_manifest *manifest = view->manifest;
    bool with_names =
        manifest->header.names_in_indexes && !manifest->header.rebuilt && !manifest->has_history;
    const struct gca_bucket_end end = {
        .sealed = manifest->sealed,
        .lists_unindexed = with_names,
        .is_last = with_names && view->position + 1 == manifest->buckets.len,
        .records = manifest->records.len,
    };
    struct gca_bucket_writer b = { 0 };
    bool ok = gca_bucket_start_index(&b, err);

    for (size_t i = 0; ok && i < layout->pieces.len; i++) {
        struct gca_piece piece = layout->pieces.items[i];

        ok = gca_bucket_add_entry(&b, piece.name, !piece.record, &piece.extent, err);
    }
    for (size_t i = 0; ok && i < view->count; i++) {
        const struct gca_record *record = view->records[i];

        if (record->snapshot == 0 && record->extent.sha256.known)
            ok =
                gca_bucket_note_sharer(&b, gca_record_path(manifest, record), &record->extent, err);
    }
    if (with_names)
        note_names(&b, view);
    ok = ok && gca_bucket_end_index(&b, end, err) &&
         repair_plan_bytes(plan, buf_slice(&b.index), err);
    repair_plan_step(plan, "the index", NULL);
    gca_bucket_writer_free(&b);
    return ok;
}
