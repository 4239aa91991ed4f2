#include "mending.h"

#include <stdlib.h>

#include "../bendo/history.h"
#include "../bendo/store.h"
#include "archivist/audit/faults.h"
#include "archivist/audit/repair/replace.h"
#include "archivist/core/work/interrupt.h"
#include "kin.h"
#include "pieces.h"
#include "record.h"
#include "rezip.h"

static unsigned extra_kinds(const struct bag_mending *m)
{
    return m->bundle != 0 ? BENDO_HASHES : 0;
}

bool bag_mending_open(struct bag_mending *m, struct bag_container *already_read, struct error *err)
{
    struct path path = m->name ? dir_path(&m->repair->dir, m->name) : m->repair->dir.path;

    return bag_copy_open_own(&m->own, path.text, already_read, m->repair->options->medium,
                             extra_kinds(m), err);
}

/* Sets *copy to NULL, with the reason in *err, if it cannot be read. */
static bool open_copy(struct bag_mending *m, const char *path, struct bag_copy **copy,
                      struct error *err)
{
    struct bag_copy **slot = array_push(&m->copies, err);

    if (!slot)
        return false;
    *copy = *slot = mem_alloc(1, sizeof **slot, err);
    if (*copy && bag_copy_open(*copy, path, m->repair->options->medium, extra_kinds(m), err))
        return true;
    if (*copy)
        bag_copy_close(*copy);
    free(*copy);
    *copy = NULL;
    m->copies.len--;
    return !error_is_fatal(err);
}

static void drop_last_copy(struct bag_mending *m)
{
    struct bag_copy *copy = m->copies.items[--m->copies.len];

    bag_copy_close(copy);
    free(copy);
}

static bool lists_the_blobs(const struct bag_mending *m, const struct bag_copy *copy)
{
    const struct bag_manifest *manifest = bag_copy_manifest(copy, "manifest-sha256.txt");

    for (size_t i = 0; manifest && !manifest->is_broken && i < m->item->blobs.len; i++) {
        const struct bag_blob *blob = &m->item->blobs.items[i];
        const struct digest *listed =
            bag_manifest_digest(manifest, slice_str(bag_blob_path(blob->id).text));

        if (blob->bundle == m->bundle && !(listed && digest_equal(listed, &blob->sha256)))
            return false;
    }
    return true;
}

/* Holds a copy of a bundle against the history of its item. */
static bool check_history(const struct bag_mending *m, struct bag_copy *copy, bool *is_borne_out,
                          struct error *why)
{
    const struct bag_member *info = bag_copy_file(copy, SLICE(BAG_ITEM_INFO));
    struct bag_item theirs = { 0 };
    bool agrees = lists_the_blobs(m, copy);

    if (agrees && info && info->matched && !info->has_error &&
        bag_copy_describe(copy, info, &theirs, why)) {
        agrees = m->bundle > m->item_bundle ? bag_history_continues(m->item, &theirs)
                                            : bag_history_continues(&theirs, m->item);
        *is_borne_out = agrees;
    }
    bag_item_free(&theirs);
    return agrees || error_set(why, &FAULT_COPY_UNUSABLE, "its history is not that of the item");
}

bool bag_mending_add_copy(struct bag_mending *m, const char *path, struct error *err)
{
    struct bag_copy *copy;
    bool is_borne_out = false;
    struct error why;

    if (!open_copy(m, path, &copy, err))
        return false;
    if (!copy) {
        repair_reject_copy(m->repair, path, "%s", err->message);
    } else if (copy->container.members.len == 0) {
        drop_last_copy(m); /* it may be an original */
    } else if ((m->item && !check_history(m, copy, &is_borne_out, &why)) ||
               !bag_check_kin(&m->own, copy, is_borne_out, &why)) {
        report_warning(m->repair->reporter, &FAULT_COPY_UNUSABLE, path,
                       "used only for files that match their digests: %s", why.message);
    }
    return interrupt_check(err);
}

static bool search(struct bag_mending *m, struct bag_copy *copy, struct error *err)
{
    for (size_t i = 0; i < m->pieces.len; i++) {
        if (m->pieces.items[i].state == PIECE_LOST)
            bag_find_in_copy(&m->pieces.items[i], copy);
    }
    return interrupt_check(err);
}

bool bag_mending_search(struct bag_mending *m, struct error *err)
{
    /* In a zip the content may be right, and only its CRC-32 or its name wrong. */
    if (!bag_settle_record(m, err) || (m->name && !search(m, &m->own, err)))
        return false;
    for (size_t i = 0; i < m->copies.len; i++) {
        if (!search(m, m->copies.items[i], err))
            return false;
    }
    return true;
}

bool bag_mending_search_in(struct bag_mending *m, const char *path, struct error *err)
{
    struct bag_copy *copy;

    if (!open_copy(m, path, &copy, err) || (copy && !search(m, copy, err)))
        return false;
    if (copy && !copy->has_given)
        drop_last_copy(m);
    return true;
}

bool bag_mending_has_losses(const struct bag_mending *m)
{
    for (size_t i = 0; i < m->pieces.len; i++) {
        if (m->pieces.items[i].state == PIECE_LOST)
            return true;
    }
    return false;
}

bool bag_mending_is_complete(const struct bag_mending *m)
{
    return m->is_record_sure && (m->own.listing.is_whole || m->donor) && !bag_mending_has_losses(m);
}

bool bag_mending_plan_zip(struct bag_mending *m, struct error *err)
{
    for (size_t i = 0; i < m->pieces.len; i++) {
        if (!bag_find_elsewhere(m, &m->pieces.items[i], err))
            return false;
    }
    return bag_rezip(m, err);
}

static bool write_file(struct bag_mending *m, struct bag_piece *piece, struct error *err)
{
    struct repair_plan plan = { 0 };

    if (!bag_find_elsewhere(m, piece, err))
        return false;
    if (piece->state != PIECE_FOUND)
        return true;
    bag_tell_of_piece(m, piece, "", &plan);

    bool ok =
        bag_plan_piece(piece, &plan, err) && repair_replace(m->repair, piece->path, &plan, err);
    repair_plan_free(&plan);
    return ok;
}

bool bag_mending_write_folder(struct bag_mending *m, struct error *err)
{
    static const enum member_role order[] = { MEMBER_PAYLOAD, MEMBER_TAG, MEMBER_MANIFEST,
                                              MEMBER_TAG_MANIFEST };
    enum hash_kind kind;

    for (size_t k = 0; k < COUNT_OF(order); k++) {
        for (size_t i = 0; i < m->pieces.len; i++) {
            struct bag_piece *piece = &m->pieces.items[i];

            if (bag_role_of(slice_str(piece->path), &kind) == order[k] &&
                !write_file(m, piece, err))
                return false;
        }
    }
    for (size_t i = 0; i < m->own.container.members.len; i++) {
        const struct bag_member *member = &m->own.container.members.items[i];

        if (bag_is_sure_stray(m, member) && !repair_set_aside(m->repair, member->path, err))
            return false;
    }
    return true;
}

void bag_mending_free(struct bag_mending *m)
{
    for (size_t i = 0; i < m->pieces.len; i++) {
        free(m->pieces.items[i].path);
        repair_plan_free(&m->pieces.items[i].plan);
    }
    while (m->copies.len > 0)
        drop_last_copy(m);
    free(m->pieces.items);
    free(m->copies.items);
    map_free(&m->by_path);
    bag_copy_close(&m->own);
    repair_plan_free(&m->zip);
}
