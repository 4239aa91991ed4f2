#include "successor.h"

#include "../format/index.h"
#include "../read/resources.h"
#include "archivist/audit/repair/replace.h"
#include "new_index.h"
#include "new_manifest.h"
#include "reencode.h"

struct succession {
    struct repair *repair;
    struct gca_manifest *manifest;
    const struct gca_bucket_view *view;
    struct path path;
    struct file file; /* closed if the bucket is absent */

    struct gca_layout old, new;
    struct gca_reencoder reencoder;
    struct repair_plan plan;
    bool lacks_resource; /* which any later blob may need */
    const char *unfound; /* a file that is lost and has no original */
};

static bool has_lost_blobs(const struct gca_bucket_view *view)
{
    bool any = view->manifest->buckets.items[view->position].bad_resource;

    for (size_t i = 0; i < view->count; i++) {
        const struct gca_record *record = view->records[i];

        if (!record->content.sha256.known || (record->failed && !record->lost))
            return false;
        any |= record->lost;
    }
    return any;
}

/* Sets *known if the manifest accounts for all that the bucket holds. */
static bool find_layout(struct succession *s, bool *known, struct error *err)
{
    enum gca_agreement agreement;

    if (!gca_layout_read(&s->old, s->view, s->path.text, &agreement, err))
        return false;
    *known = agreement == GCA_AGREES;
    if (agreement != GCA_UNREADABLE || !s->manifest->buckets.items[s->view->position].index_lost)
        return true;
    if (!gca_layout_infer(&s->old, s->view, err))
        return false;
    *known = gca_layout_is_gapless(&s->old) &&
             !(s->file.is_open && gca_blob_starts_at(&s->file, s->old.end));
    return true;
}

static bool keep_piece(struct succession *s, struct gca_piece piece, struct error *err)
{
    uint64_t from = piece.extent.offset;

    piece.extent.offset = s->new.end;
    return repair_plan_copy(&s->plan, s->path.text, from, piece.extent.length, err) &&
           gca_layout_add(&s->new, piece, err);
}

static bool plan_resource(struct succession *s, struct gca_piece piece, struct error *err)
{
    if (!piece.name || !s->file.is_open || !gca_check_extent(&s->file, &piece.extent, err)) {
        s->lacks_resource = true;
        return true;
    }
    return keep_piece(s, piece, err) &&
           gca_reencoder_note_resource(&s->reencoder, &piece, &s->plan, err);
}

static bool plan_piece(struct succession *s, struct gca_piece piece, struct error *err)
{
    bool found;

    if (!piece.record)
        return plan_resource(s, piece, err);
    if (!piece.record->lost && !s->lacks_resource)
        return keep_piece(s, piece, err);
    if (!gca_encode_anew(&s->reencoder, &piece, &s->plan, &found, err))
        return false;
    if (!found) {
        s->unfound = piece.name;
        return true;
    }
    piece.extent.offset = s->new.end;
    return gca_layout_add(&s->new, piece, err);
}

static bool is_taken(const struct gca_manifest *manifest, unsigned number)
{
    for (size_t i = 0; i < manifest->buckets.len; i++) {
        if (manifest->buckets.items[i].number == number ||
            strcmp(gca_bucket_name(manifest, i), gca_name_bucket(number).text) == 0)
            return true;
    }
    return false;
}

static bool has_resource(const struct gca_layout *layout, const char *name)
{
    for (size_t i = 0; i < layout->pieces.len; i++) {
        if (!layout->pieces.items[i].record && strcmp(layout->pieces.items[i].name, name) == 0)
            return true;
    }
    return false;
}

/* Points the bucket's records, and the resources that it has kept, at the successor. */
static bool switch_records(struct succession *s, unsigned number, struct error *err)
{
    struct gca_manifest *manifest = s->manifest;
    uint64_t old_number = manifest->buckets.items[s->view->position].number;
    const struct gca_piece *piece = s->new.pieces.items;
    uint32_t position;

    if (!gca_manifest_add_bucket(manifest, gca_name_bucket(number).text, number, &position, err))
        return false;
    for (size_t i = 0, first = 0; i < s->view->count; i++) {
        struct gca_record *const *records = s->view->records;

        if (i + 1 < s->view->count && records[i + 1]->extent.offset == records[i]->extent.offset)
            continue;
        while (!piece->record)
            piece++;
        for (; first <= i; first++) {
            records[first]->bucket = position;
            records[first]->extent = piece->extent;
        }
        piece++;
    }
    for (size_t i = 0; i < manifest->declared.len; i++) {
        struct gca_declared_resource *declared = &manifest->declared.items[i];

        if (declared->number == old_number)
            declared->number =
                has_resource(&s->new, manifest->texts.data + declared->name) ? number : UINT64_MAX;
    }
    return true;
}

/* Whether the records have one piece for each place, as switch_records() takes them to. */
static bool has_every_blob(const struct succession *s)
{
    size_t places = 0;
    size_t blobs = 0;

    for (size_t i = 0; i < s->view->count; i++)
        places +=
            i == 0 || s->view->records[i]->extent.offset != s->view->records[i - 1]->extent.offset;
    for (size_t i = 0; i < s->new.pieces.len; i++)
        blobs += s->new.pieces.items[i].record != NULL;
    return blobs == places;
}

static bool succeed(struct succession *s, bool *done, struct error *err)
{
    unsigned number = 0;
    bool known;
    bool same_sums;

    if (!find_layout(s, &known, err))
        return false;
    for (size_t i = 0; known && i < s->old.pieces.len; i++) {
        if (!plan_piece(s, s->old.pieces.items[i], err))
            return false;
    }
    if (s->unfound && s->plan.changes > 0)
        report_warning(s->repair->reporter, &FAULT_GCA_NOT_REBUILT, s->path.text,
                       "originals of some of its lost files were found, so keep them; they can be "
                       "packed only with all the others, such as %s",
                       s->unfound);
    if (!known || s->unfound || !has_every_blob(s))
        return true;
    while (is_taken(s->manifest, number))
        number++;
    s->manifest->header.rebuilt = *done = true;
    return gca_sum_pieces(&s->new, &s->plan, s->repair->options->medium, &same_sums, err) &&
           gca_plan_new_index(&s->new, s->view, &s->plan, err) &&
           repair_replace(s->repair, gca_name_bucket(number).text, &s->plan, err) &&
           switch_records(s, number, err);
}

/* Adds the bucket's name to `retired` if it has got a successor. */
static bool try_bucket(struct repair *repair, struct gca_manifest *manifest,
                       const struct gca_bucket_view *view, struct buf *retired, struct error *err)
{
    const struct path name = path_of(slice_str(gca_bucket_name(manifest, view->position)));
    struct succession s = { .repair = repair,
                            .manifest = manifest,
                            .view = view,
                            .path = dir_path(&repair->dir, name.text),
                            .reencoder.repair = repair };
    uint64_t size;
    bool done = false;
    bool exists = gca_open_pack_file(&s.file, &repair->dir, name.text, &size, err);
    bool ok = succeed(&s, &done, err);

    if (done && exists)
        buf_printf(retired, "%s%c", name.text, 0);
    file_close(&s.file);
    repair_plan_free(&s.plan);
    gca_reencoder_free(&s.reencoder);
    gca_layout_free(&s.old);
    gca_layout_free(&s.new);
    return ok && buf_check(retired, err);
}

bool gca_succeed_buckets(struct repair *repair, struct gca_pack *pack, struct error *err)
{
    struct gca_manifest *manifest = &pack->manifest;
    size_t buckets = manifest->buckets.len;
    struct repair_plan plan = { 0 };
    struct buf retired = { 0 };
    bool ok = true;

    if (manifest->has_history)
        return true; /* every snapshot would have to be rewritten, and an update stores them anew */

    /* Our manifests cannot name a loose blob, and those come last. */
    if (pack->files.len == 0 || pack->files.items[pack->files.len - 1]->storage != GCA_IN_BUCKET)
        return true;
    for (size_t i = 0; ok && i < pack->files.len;) {
        const struct gca_bucket_view view = gca_view_bucket(pack, i);

        ok = !has_lost_blobs(&view) || try_bucket(repair, manifest, &view, &retired, err);
        i += view.count;
    }
    if (ok && manifest->buckets.len > buckets)
        ok = gca_plan_manifest(manifest, &plan, err) &&
             repair_replace(repair, GCA_MANIFEST_NAME, &plan, err);
    for (size_t at = 0; ok && at < retired.len; at += strlen(retired.data + at) + 1)
        ok = repair_set_aside(repair, retired.data + at, err);
    repair_plan_free(&plan);
    buf_free(&retired);
    return ok;
}
