#include "places.h"

#include <stdlib.h>

#include "../read/snapshots.h"
#include "damage.h"

enum {
    OWN_PLACES = 3, /* where it belongs, the other end of its bucket, and another bucket */
    PLACES_IN_COPY = 2,
};

static bool list_blobs(const struct gca_manifest *manifest, struct map *by_blob, struct error *err)
{
    for (size_t i = 0; i < manifest->records.len; i++) {
        const struct gca_record *record = &manifest->records.items[i];

        if (record->storage != GCA_IN_BUCKET || !record->extent.sha256.known ||
            !gca_record_is_sound(record))
            continue;

        uint64_t *position = map_insert(by_blob, gca_hash_key(&record->extent.sha256), NULL, err);
        if (!position)
            return false;
        *position = i;
    }
    return true;
}

static bool prepare(struct gca_places *p, const struct gca_manifest *own, struct error *err)
{
    const struct repair_options *options = p->repair->options;
    size_t most = OWN_PLACES + PLACES_IN_COPY * options->copy_count;
    struct reporter silent = reporter_silent();
    struct error ignored;

    if (p->candidates)
        return true;
    p->manifests = mem_alloc(options->copy_count + 1, sizeof *p->manifests, err);
    p->paths = mem_alloc(most, sizeof *p->paths, err);
    p->by_blob = mem_alloc(options->copy_count + 1, sizeof *p->by_blob, err);
    if (!p->manifests || !p->paths || !p->by_blob)
        return false;
    for (size_t i = 0; i < options->copy_count; i++) {
        if (gca_load_newest(&p->manifests[i], options->copies[i], &silent, &ignored))
            gca_add_earlier(&p->manifests[i], &silent, &ignored);
        if (!list_blobs(&p->manifests[i], &p->by_blob[i], err))
            return false;
    }
    if (!list_blobs(own, &p->by_blob[options->copy_count], err))
        return false;
    p->candidates = mem_alloc(most, sizeof *p->candidates, err);
    return p->candidates != NULL;
}

static void add(struct gca_places *p, struct path path, uint64_t offset)
{
    p->paths[p->count] = path;
    p->candidates[p->count] =
        (struct repair_candidate){ p->paths[p->count].text, offset, p->count == 0 };
    p->count++;
}

static void add_twins(struct gca_places *p, const struct gca_bucket_view *view,
                      const struct gca_layout *layout, const struct gca_piece *piece)
{
    const struct gca_manifest *manifest = view->manifest;
    const struct gca_piece *first = layout->pieces.items;
    const struct gca_piece *twin = piece == first ? &first[layout->pieces.len - 1] : first;

    if (gca_hashes_equal(&twin->extent.sha256, &piece->extent.sha256))
        add(p, p->paths[0], twin->extent.offset);
    for (size_t i = 0; i < manifest->buckets.len; i++) {
        const struct gca_bucket *bucket = &manifest->buckets.items[i];
        const struct gca_extent *dictionary = &bucket->resources[GCA_RESOURCE_ZSTD];

        if (i != view->position && !bucket->bad_resource &&
            gca_hashes_equal(&dictionary->sha256, &piece->extent.sha256)) {
            add(p, dir_path(&manifest->dir, gca_bucket_name(manifest, i)), dictionary->offset);
            return;
        }
    }
}

/* An older or a newer pack of the same tree has the same blob elsewhere. So has the pack itself,
 * if an update has stored a damaged one anew. */
static void add_moved(struct gca_places *p, const struct gca_manifest *copy,
                      const struct map *by_blob, const char *name, const struct gca_piece *piece)
{
    const uint64_t *position = map_find(by_blob, gca_hash_key(&piece->extent.sha256));

    if (!position)
        return;

    const struct gca_record *record = &copy->records.items[*position];
    const char *bucket = gca_record_stored_in(copy, record);
    if (record->extent.offset != piece->extent.offset || strcmp(bucket, name) != 0)
        add(p, dir_path(&copy->dir, bucket), record->extent.offset);
}

bool gca_take_piece(struct gca_places *places, const struct gca_bucket_view *view, const char *name,
                    const struct gca_layout *layout, const struct gca_piece *piece,
                    struct repair_plan *plan, bool *found, struct error *err)
{
    struct repair *repair = places->repair;
    const struct repair_piece wanted = { .name = piece->name ? piece->name : "a resource",
                                         .size = piece->extent.length,
                                         .kind = HASH_SHA256,
                                         .digest = sha256_unpack(&piece->extent.sha256) };

    *found = false;
    if (!piece->extent.sha256.known)
        return true;
    if (!prepare(places, view->manifest, err))
        return false;
    places->count = 0;
    add(places, dir_path(&repair->dir, name), piece->extent.offset);
    if (!piece->record)
        add_twins(places, view, layout, piece);
    else
        add_moved(places, view->manifest, &places->by_blob[repair->options->copy_count], name,
                  piece);
    for (size_t i = 0; i < repair->options->copy_count; i++) {
        add(places, repair_path_in_copy(repair, i, name), piece->extent.offset);
        add_moved(places, &places->manifests[i], &places->by_blob[i], name, piece);
    }
    return repair_take_piece(repair, &wanted, places->candidates, places->count, plan, found, err);
}

void gca_places_free(struct gca_places *places)
{
    for (size_t i = 0; places->manifests && i < places->repair->options->copy_count; i++)
        gca_manifest_free(&places->manifests[i]);
    for (size_t i = 0; places->by_blob && i <= places->repair->options->copy_count; i++)
        map_free(&places->by_blob[i]);
    free(places->by_blob);
    free(places->manifests);
    free(places->paths);
    free(places->candidates);
}
