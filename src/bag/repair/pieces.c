#include "pieces.h"

#include <stdlib.h>

#include "archivist/audit/repair/piece.h"
#include "archivist/core/work/interrupt.h"

static bool is_sought(const struct bag_piece *piece)
{
    return piece->state == PIECE_LOST && piece->digest.len > 0;
}

static void try_file(struct bag_piece *piece, struct bag_copy *copy, const struct bag_member *file)
{
    struct checksums sums;
    struct error ignored;

    if (!file || !is_sought(piece))
        return;

    struct digest known = bag_member_digest(&copy->container, file, piece->kind);
    if ((known.len > 0 && !digest_equal(&known, &piece->digest)) ||
        !bag_copy_read(copy, file, piece->kind, NULL, &sums, &ignored) ||
        !digest_equal(&sums.digests[piece->kind], &piece->digest))
        return;
    piece->state = PIECE_FOUND;
    piece->copy = copy;
    piece->member = file;
    piece->size = sums.size;
    piece->crc = sums.crc;
    copy->has_given = true;
}

void bag_find_in_copy(struct bag_piece *piece, struct bag_copy *copy)
{
    const struct bag_member *namesake = bag_copy_file(copy, slice_str(piece->path));

    try_file(piece, copy, namesake);
    /* A folder's files are among the originals, which are sought as each is needed. */
    for (size_t i = 0; !bag_copy_is_folder(copy) && i < copy->manifests.len; i++) {
        const struct bag_manifest *manifest = &copy->manifests.items[i];
        const uint64_t *line =
            map_find(&manifest->by_digest, slice_of(piece->digest.bytes, piece->digest.len));
        const struct bag_member *file =
            line ? bag_copy_file(copy, map_key(&manifest->by_path, *line)) : NULL;

        if (file != namesake)
            try_file(piece, copy, file);
    }
}

static struct path path_of_file(const struct bag_copy *copy, const struct bag_member *file)
{
    return file->entry ? copy->container.path : dir_path(&copy->container.dir, file->path);
}

struct candidates {
    struct repair_candidate *items;
    struct path *paths;
    size_t count;
    uint64_t largest;
};

static void add_candidate(struct candidates *c, const struct bag_copy *copy, const char *path)
{
    const struct bag_member *file = bag_copy_file(copy, slice_str(path));

    if (!file)
        return;
    c->largest = MAX(c->largest, file->size);
    if (file->entry && file->entry->method != ZIP_STORED)
        return;
    c->paths[c->count] = path_of_file(copy, file);
    c->items[c->count] =
        (struct repair_candidate){ .path = c->paths[c->count].text,
                                   .offset = file->entry ? file->entry->data_at : 0 };
    c->count++;
}

/* A manifest gives no size. The one that the file has is tried first, since with none every
 * original must be read. */
static bool take(struct bag_mending *m, struct bag_piece *piece, const struct candidates *c,
                 bool *found, struct error *err)
{
    bool is_size_known = piece->size != REPAIR_SIZE_UNKNOWN;
    struct repair_piece sought = { .name = "",
                                   .size = is_size_known ? piece->size : c->largest,
                                   .kind = piece->kind,
                                   .digest = piece->digest,
                                   .is_original = true };

    if (!repair_take_piece(m->repair, &sought, c->items, c->count, &piece->plan, found, err))
        return false;
    if (*found || is_size_known || (piece->own && piece->own->entry))
        return true;
    sought.size = REPAIR_SIZE_UNKNOWN;
    return repair_take_piece(m->repair, &sought, NULL, 0, &piece->plan, found, err);
}

static bool write_piece(void *context, struct writer *out, struct error *err)
{
    const struct bag_piece *piece = context;
    struct checksums sums;

    if (!piece->copy)
        return repair_plan_write(&piece->plan, piece->medium, out, err);
    if (!bag_copy_read(piece->copy, piece->member, piece->kind, out, &sums, err))
        return false;
    return digest_expect(&piece->digest, &sums.digests[piece->kind], &FAULT_CHANGED,
                         "it changed while it was being copied", err) ||
           error_at(err, path_of_file(piece->copy, piece->member).text);
}

bool bag_find_elsewhere(struct bag_mending *m, struct bag_piece *piece, struct error *err)
{
    if (!is_sought(piece))
        return interrupt_check(err);

    struct candidates c = { .items = mem_alloc(m->copies.len + 1, sizeof *c.items, err),
                            .paths = mem_alloc(m->copies.len + 1, sizeof *c.paths, err) };
    struct tap_writer tap = tap_writer(NULL, NULL);
    bool ok = c.items && c.paths;
    bool found = false;

    for (size_t i = 0; ok && i <= m->copies.len; i++)
        add_candidate(&c, i == 0 ? &m->own : m->copies.items[i - 1], piece->path);
    ok = ok && take(m, piece, &c, &found, err);
    free(c.items);
    free(c.paths);
    if (!ok || !found)
        return ok;
    piece->state = PIECE_FOUND;
    piece->size = piece->plan.size;
    piece->medium = m->repair->options->medium;
    if (m->name && !write_piece(piece, &tap.writer, err))
        return false;
    piece->crc = tap.crc;
    return true;
}

bool bag_plan_piece(struct bag_piece *piece, struct repair_plan *plan, struct error *err)
{
    return repair_plan_made(plan, piece->size, write_piece, piece, err);
}

void bag_tell_of_piece(const struct bag_mending *m, const struct bag_piece *piece, const char *name,
                       struct repair_plan *plan)
{
    if (!piece->copy)
        repair_plan_step(plan, name, repair_plan_first_source(&piece->plan));
    else if (piece->copy == &m->own)
        repair_plan_step(plan, name, NULL);
    else
        repair_plan_step(plan, name, path_of_file(piece->copy, piece->member).text);
}
