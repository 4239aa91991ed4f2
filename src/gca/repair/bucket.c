#include "bucket.h"

#include "archivist/audit/repair/replace.h"
#include "damage.h"
#include "new_index.h"
#include "reencode.h"

struct mender {
    struct repair *repair;
    struct gca_places *places;
    const struct gca_bucket_view *view;
    const char *name;
    struct path path;

    enum gca_agreement own_index;
    struct path index_from; /* the copy whose index is used, if one is */
    struct gca_layout layout;
    struct gca_reencoder reencoder;
    struct repair_plan plan;
    size_t lost; /* pieces */
};

/* Whether the manifest is the sealed one that was written with the buckets. */
static bool is_as_packed(const struct gca_manifest *manifest)
{
    return manifest->seal.known && !manifest->damaged && !manifest->header.rebuilt;
}

static uint64_t size_of(const char *path)
{
    struct stat info;

    return stat(path, &info) == 0 ? (uint64_t)info.st_size : 0;
}

/* Without a seal, an offset may be any number. */
static bool is_plausible(const struct mender *m)
{
    uint64_t largest = size_of(m->path.text);

    for (size_t i = 0; i < m->repair->options->copy_count; i++)
        largest = MAX(largest, size_of(repair_path_in_copy(m->repair, i, m->name).text));
    return m->layout.end <= largest || is_as_packed(m->view->manifest);
}

/* The sealed manifest of a first snapshot tells all that an index of ours held, so no copy need be
 * believed. */
static bool find_other_layout(struct mender *m, struct error *err)
{
    const struct gca_manifest *manifest = m->view->manifest;
    size_t copies =
        is_as_packed(manifest) && !manifest->has_history ? 0 : m->repair->options->copy_count;

    for (size_t i = 0; i < copies; i++) {
        struct path path = repair_path_in_copy(m->repair, i, m->name);
        enum gca_agreement agreement;

        if (!gca_layout_read(&m->layout, m->view, path.text, &agreement, err))
            return false;
        if (agreement == GCA_AGREES) {
            m->index_from = path;
            return true;
        }
    }
    return gca_layout_infer(&m->layout, m->view, err);
}

static bool plan_piece(struct mender *m, const struct gca_piece *piece, struct error *err)
{
    const struct gca_extent *extent = &piece->extent;
    bool is_our_blob = piece->record && m->view->manifest->sealed;
    bool found;

    if (piece->record && gca_record_is_sound(piece->record))
        return repair_plan_copy(&m->plan, m->path.text, extent->offset, extent->length, err);
    if (!gca_take_piece(m->places, m->view, m->name, &m->layout, piece, &m->plan, &found, err))
        return false;
    if (!found && is_our_blob && !gca_reencode(&m->reencoder, piece, &m->plan, &found, err))
        return false;
    if (found)
        return piece->record || gca_reencoder_note_resource(&m->reencoder, piece, &m->plan, err);
    m->lost++;
    m->places->unfound++;
    return repair_plan_leave(&m->plan, m->path.text, extent->offset, extent->length, err);
}

static bool leave_up_to(struct mender *m, uint64_t end, struct error *err)
{
    return end <= m->plan.size ||
           repair_plan_leave(&m->plan, m->path.text, m->plan.size, end - m->plan.size, err);
}

static bool plan_pieces(struct mender *m, struct error *err)
{
    for (size_t i = 0; i < m->layout.pieces.len; i++) {
        const struct gca_piece *piece = &m->layout.pieces.items[i];

        if (!leave_up_to(m, piece->extent.offset, err) || !plan_piece(m, piece, err))
            return false;
    }
    return true;
}

static bool plan_index_of(struct mender *m, const char *path, struct error *err)
{
    const struct gca_layout *layout = &m->layout;

    return leave_up_to(m, layout->index_start, err) &&
           repair_plan_copy(&m->plan, path, layout->index_start, layout->size - layout->index_start,
                            err);
}

/* A manifest without a seal may have lost lines unnoticed, and a new index would hide that. */
static bool records_are_all(const struct mender *m)
{
    const struct gca_manifest *manifest = m->view->manifest;
    struct file file = { 0 };
    struct error ignored;
    uint64_t size;

    if (manifest->damaged || manifest->sealed)
        return !manifest->damaged && manifest->seal.known && !manifest->lacks_snapshot;

    bool has_more = gca_open_pack_file(&file, &m->repair->dir, m->name, &size, &ignored) &&
                    gca_blob_starts_at(&file, m->layout.end);
    file_close(&file);
    return !has_more && m->own_index == GCA_UNREADABLE;
}

/* An index is given only to a bucket that is whole, since it has the CRC of every piece. */
static bool plan_index(struct mender *m, struct error *err)
{
    bool same_sums = false;

    if (m->own_index == GCA_AGREES)
        return plan_index_of(m, m->path.text, err);
    if (m->lost == 0 && gca_layout_is_gapless(&m->layout) &&
        !gca_sum_pieces(&m->layout, &m->plan, m->repair->options->medium, &same_sums, err))
        return false;
    if (same_sums && m->index_from.text[0]) {
        repair_plan_step(&m->plan, "the index", m->index_from.text);
        return plan_index_of(m, m->index_from.text, err);
    }
    if (same_sums && records_are_all(m))
        return gca_plan_new_index(&m->layout, m->view, &m->plan, err);
    return leave_up_to(m, size_of(m->path.text), err);
}

static bool mend(struct mender *m, struct error *err)
{
    const struct gca_bucket *bucket = &m->view->manifest->buckets.items[m->view->position];

    if (!gca_layout_read(&m->layout, m->view, m->path.text, &m->own_index, err))
        return false;
    if (m->own_index == GCA_UNREADABLE && !bucket->index_lost)
        return true; /* it may not be opened, or is of a later version: that is no damage */
    if (m->own_index != GCA_AGREES && !find_other_layout(m, err))
        return false;
    if (!is_plausible(m)) {
        m->places->unfound++;
        return true;
    }
    if (!plan_pieces(m, err) || !plan_index(m, err))
        return false;

    /* A sound bucket that is not the one described gives way only to all of the right one. */
    if (m->plan.changes == 0 || (m->own_index == GCA_DISAGREES && m->lost > 0))
        return true;
    return repair_replace(m->repair, m->name, &m->plan, err);
}

bool gca_mend_bucket(struct gca_places *places, const struct gca_bucket_view *view,
                     struct error *err)
{
    struct repair *repair = places->repair;
    struct mender m = {
        .repair = repair,
        .places = places,
        .view = view,
        .name = repair->file ? repair->file : gca_bucket_name(view->manifest, view->position),
        .reencoder.repair = repair,
    };

    m.path = dir_path(&repair->dir, m.name);

    bool ok = mend(&m, err);
    repair_plan_free(&m.plan);
    gca_reencoder_free(&m.reencoder);
    gca_layout_free(&m.layout);
    return ok;
}
