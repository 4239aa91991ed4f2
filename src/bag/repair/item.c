/* The newest description says which bundles there should be, so it is settled first. A bundle that
 * is lost is mended like any other, as a zip of which nothing is left. */
#include "item.h"

#include <stdlib.h>

#include "../bendo/history.h"
#include "../bendo/item_check.h"
#include "../container/parallel_read.h"
#include "archivist/audit/repair/replace.h"
#include "archivist/core/fs/staged.h"
#include "archivist/core/work/interrupt.h"
#include "mending.h"
#include "record.h"

struct item_repair {
    struct repair *repair;
    const struct bag_store *store;
    const struct bag_bundle_list *bundle_list; /* NULL if all are lost */
    const struct bag_offer *offers;
    size_t offer_count;
    uint64_t newest; /* that the store had */

    struct reporter silent;
    struct bag_item_check check; /* has the latest description that is known */
    uint64_t described_by;
    ARRAY(const struct bag_bundle *) to_read;
    struct staged_dir lock;
};

/* Takes the lock of the item's writers, which leaves no trace on a store that needs nothing. */
static bool lock_item(struct item_repair *r, struct error *err)
{
    struct bag_store now = { 0 };
    struct buf place = { 0 };
    struct path id = path_of(r->check.id);

    if (r->repair->options->dry_run || r->lock.dir.is_open)
        return true;
    buf_printf(&place, "%s/" BAG_SCRATCH "/%s.new", r->store->dir.path.text, id.text);

    bool ok = buf_check(&place, err) && staged_dir_claim(&r->lock, place.data, err) &&
              bag_store_open(&now, r->store->dir.path.text, id.text, &r->silent, err);
    const struct bag_bundle_list *list = ok ? bag_store_find_item(&now, r->check.id) : NULL;
    if (list && bag_newest_bundle(list)->number > r->newest)
        ok = error_set(err, &FAULT_LOCKED, "item %s was written to meanwhile", id.text);
    bag_store_close(&now);
    buf_free(&place);
    return ok;
}

static bool adopt_description(struct item_repair *r, struct bag_item *item, uint64_t number,
                              struct error *err)
{
    struct slice id = r->check.id;

    bag_item_check_free(&r->check);
    r->check =
        (struct bag_item_check){ .id = id, .reporter = &r->silent, .item = *item, .known = true };
    *item = (struct bag_item){ 0 };
    r->described_by = number;
    return bag_item_check_accept_changes(&r->check, err);
}

static struct bag_mending mending_of(const struct item_repair *r, const char *name, uint64_t number)
{
    return (struct bag_mending){ .repair = r->repair,
                                 .name = name,
                                 .bundle = number,
                                 .item = r->check.known ? &r->check.item : NULL,
                                 .item_bundle = r->described_by };
}

/* A deletion moves the blobs that it keeps, so a copy may have one in another bundle. */
static bool search_other_bundles(const struct item_repair *r, struct bag_mending *m,
                                 struct error *err)
{
    bool ok = true;

    for (size_t i = 0; ok && i < r->offer_count && bag_mending_has_losses(m); i++) {
        if (r->offers[i].number != m->bundle)
            ok = bag_mending_search_in(m, r->offers[i].path, err);
    }
    for (size_t i = 0;
         ok && r->bundle_list && i < r->bundle_list->count && bag_mending_has_losses(m); i++) {
        const struct bag_bundle *bundle = &r->bundle_list->bundles[i];

        if (strcmp(bundle->path, m->name) != 0)
            ok = bag_mending_search_in(m, dir_path(&r->store->dir, bundle->path).text, err);
    }
    return ok;
}

static bool search(const struct item_repair *r, struct bag_mending *m, struct error *err)
{
    for (size_t i = 0; i < r->offer_count; i++) {
        if (r->offers[i].number == m->bundle && !bag_mending_add_copy(m, r->offers[i].path, err))
            return false;
    }
    return bag_mending_search(m, err) && search_other_bundles(r, m, err);
}

static bool write_bundle(struct item_repair *r, const struct bag_mending *m, struct error *err)
{
    return m->zip.changes == 0 ||
           (lock_item(r, err) && repair_replace(r->repair, m->name, &m->zip, err));
}

static bool take_description(struct item_repair *r, struct bag_mending *m, struct error *err)
{
    const struct bag_piece *piece = bag_mending_piece(m, SLICE(BAG_ITEM_INFO));
    struct bag_item item = { 0 };
    bool is_read = false;

    if (piece && piece->state == PIECE_INTACT && piece->own)
        is_read = bag_copy_describe(&m->own, piece->own, &item, err);
    else if (piece && piece->copy)
        is_read = bag_copy_describe(piece->copy, piece->member, &item, err);

    bool ok = !is_read || adopt_description(r, &item, m->bundle, err);
    bag_item_free(&item);
    return ok;
}

static bool mend_newest(struct item_repair *r, const struct bag_bundle *bundle, struct error *err)
{
    struct bag_mending m = mending_of(r, bundle->path, bundle->number);
    bool ok = bag_mending_open(&m, NULL, err);

    if (ok)
        ok = search(r, &m, err) && bag_mending_plan_zip(&m, err) && write_bundle(r, &m, err) &&
             take_description(r, &m, err);
    else
        ok = !error_is_fatal(err);
    bag_mending_free(&m);
    return ok;
}

/* Leaves the newest bundle mended if that is what it takes, and the others in `to_read`. */
static bool settle_description(struct item_repair *r, struct error *err)
{
    const struct bag_bundle *newest = bag_newest_bundle(r->bundle_list);

    for (size_t i = r->bundle_list->count; i-- > 0 && !r->check.known;) {
        r->described_by = r->bundle_list->bundles[i].number;
        if (!bag_load_item_info(&r->check, r->store, &r->bundle_list->bundles[i], err))
            return false;
    }

    bool is_newest_readable = r->check.known && r->described_by == newest->number;
    for (size_t i = 0; i < r->bundle_list->count; i++) {
        const struct bag_bundle *bundle = &r->bundle_list->bundles[i];

        if (bundle->shadowed || (bundle == newest && !is_newest_readable))
            continue;

        const struct bag_bundle **slot = array_push(&r->to_read, err);
        if (!slot)
            return false;
        *slot = bundle;
    }
    return is_newest_readable || mend_newest(r, newest, err);
}

static bool has_blobs(const struct bag_mending *m)
{
    uint64_t id;

    for (size_t i = 0; i < m->pieces.len; i++) {
        if (bag_blob_id(m->pieces.items[i].path, &id))
            return true;
    }
    return false;
}

enum restoring {
    RESTORE_WHAT_THERE_IS,
    RESTORE_IF_WHOLE,
    RESTORE_NOTHING, /* only see whether it would be whole */
};

/* A bundle with blobs that the item does not need has been removed by a deletion, and stays so. One
 * without any is a part of the item's history. *is_missed tells that a needed one is not whole. */
static bool restore_bundle(struct item_repair *r, const struct bag_item *item,
                           uint64_t described_by, uint64_t number, enum restoring how,
                           bool *is_missed, struct error *err)
{
    struct path name = bag_bundle_path(r->check.id, number);
    struct bag_mending m = mending_of(r, name.text, number);
    bool is_needed = number == described_by || bag_item_needs_bundle(item, number);

    m.item = item;
    m.item_bundle = described_by;

    bool ok = search(r, &m, err);
    if (ok && (is_needed || !has_blobs(&m))) {
        ok = bag_mending_plan_zip(&m, err);

        bool is_whole = bag_mending_is_complete(&m);
        *is_missed |= is_needed && !is_whole;
        if (ok && how != RESTORE_NOTHING &&
            (is_whole || (is_needed && how == RESTORE_WHAT_THERE_IS)))
            ok = write_bundle(r, &m, err);
    }
    bag_mending_free(&m);
    return ok;
}

/* Those from `first` to `last` that the store lacks and a copy has. */
static bool restore_range(struct item_repair *r, const struct bag_item *item, uint64_t described_by,
                          uint64_t first, uint64_t last, enum restoring how, bool *is_missed,
                          struct error *err)
{
    for (size_t i = 0; i < r->offer_count; i++) {
        uint64_t number = r->offers[i].number;

        if (number < first || number > last || (i > 0 && r->offers[i - 1].number == number) ||
            bag_find_bundle(r->bundle_list, number))
            continue;
        if (!restore_bundle(r, item, described_by, number, how, is_missed, err))
            return false;
    }
    return true;
}

static bool is_offered(const struct item_repair *r, uint64_t number)
{
    for (size_t i = 0; i < r->offer_count; i++) {
        if (r->offers[i].number == number)
            return true;
    }
    return false;
}

/* Gives why the offer's description cannot follow ours, or NULL. */
static const char *read_sequel(struct item_repair *r, const struct bag_offer *offer,
                               struct bag_item *item)
{
    struct bag_copy copy = { 0 };
    struct error why;
    bool is_read =
        bag_copy_open(&copy, offer->path, r->repair->options->medium, BENDO_HASHES, &why);
    const struct bag_member *info = is_read ? bag_copy_file(&copy, SLICE(BAG_ITEM_INFO)) : NULL;

    is_read =
        info && info->matched && !info->has_error && bag_copy_describe(&copy, info, item, &why);
    bag_copy_close(&copy);
    if (!is_read || !bag_item_is_consistent(item, r->check.id))
        return "its description of the item is damaged";
    if (r->check.known && !bag_history_continues(&r->check.item, item))
        return "its history does not continue that of the item";
    for (size_t i = 0; i < item->blobs.len; i++) {
        const struct bag_blob *blob = &item->blobs.items[i];

        if (blob->bundle > r->newest && !is_offered(r, blob->bundle))
            return "it needs a bundle that no copy has";
    }
    return NULL;
}

/* Later bundles are taken all or none: the item as it stands may be intact, and must stay so. */
static bool try_sequel(struct item_repair *r, const struct bag_offer *offer, struct error *err)
{
    struct bag_item item = { 0 };
    const char *objection = read_sequel(r, offer, &item);
    uint64_t last = offer->number;
    bool is_missed = false;
    bool ok = interrupt_check(err);

    if (ok && !objection)
        ok = restore_range(r, &item, last, r->newest + 1, last, RESTORE_NOTHING, &is_missed, err);
    if (ok && (objection || is_missed))
        repair_reject_copy(r->repair, offer->path, "%s",
                           objection ? objection : "it or a bundle that it needs is damaged");
    else if (ok)
        ok =
            restore_range(r, &item, last, r->newest + 1, last, RESTORE_IF_WHOLE, &is_missed, err) &&
            adopt_description(r, &item, last, err);
    bag_item_free(&item);
    return ok;
}

static bool restore_lost_bundles(struct item_repair *r, struct error *err)
{
    bool is_missed = false;

    /* By an outdated description, a bundle that a deletion removed would seem lost. */
    if (r->bundle_list && !(r->check.known && r->described_by == r->newest))
        return true;
    for (size_t i = r->offer_count; i-- > 0 && r->offers[i].number > r->described_by;) {
        if (!try_sequel(r, &r->offers[i], err))
            return false;
    }
    return !r->check.known || restore_range(r, &r->check.item, r->described_by, 1, r->newest,
                                            RESTORE_WHAT_THERE_IS, &is_missed, err);
}

/* Whether a deletion has replaced the bundle, though it is still here. */
static bool is_superseded(const struct bag_mending *m)
{
    const struct bag_container *c = &m->own.container;
    bool has_deleted = false;
    uint64_t id;

    if (!m->item || m->bundle >= m->item_bundle || bag_item_needs_bundle(m->item, m->bundle))
        return false;
    for (size_t i = 0; !has_deleted && i < c->members.len; i++) {
        const struct bag_blob *blob =
            bag_blob_id(c->members.items[i].path, &id) ? bag_item_blob(m->item, id) : NULL;

        has_deleted = blob && blob->is_deleted;
    }
    return has_deleted;
}

/* Whether it is whole as a bag, but not the one that a later description knows. */
static bool is_impostor(struct bag_mending *m)
{
    for (size_t i = 0; m->item && m->bundle < m->item_bundle && i < m->item->blobs.len; i++) {
        const struct bag_blob *blob = &m->item->blobs.items[i];
        const struct bag_member *file =
            blob->bundle == m->bundle
                ? bag_copy_file(&m->own, slice_str(bag_blob_path(blob->id).text))
                : NULL;

        if (file && file->matched && !file->has_error &&
            !bag_copy_matches(&m->own, file, HASH_SHA256, &blob->sha256))
            return true;
    }
    return false;
}

static bool mend_bundle(struct item_repair *r, struct bag_mending *m,
                        struct bag_container *already_read, struct error *err)
{
    if (!bag_mending_open(m, already_read, err))
        return !error_is_fatal(err);
    if (is_superseded(m))
        return lock_item(r, err) && repair_set_aside(r->repair, m->name, err);

    bool is_replaced = is_impostor(m);
    if (is_replaced)
        bag_copy_close(&m->own);
    if (!search(r, m, err) || !bag_mending_plan_zip(m, err))
        return false;
    return (is_replaced && !bag_mending_is_complete(m)) || write_bundle(r, m, err);
}

static bool open_bundle(void *context, size_t i, struct bag_container *container, struct error *err)
{
    const struct item_repair *r = context;

    return bag_container_open_zip(container, &r->store->dir, r->to_read.items[i]->path,
                                  BENDO_HASHES, err);
}

static bool mend_if_damaged(void *context, size_t i, struct bag_container *container,
                            struct error *open_error, struct error *err)
{
    struct item_repair *r = context;
    const struct bag_bundle *bundle = r->to_read.items[i];
    uint64_t errors = r->silent.errors;

    if (!open_error && !bag_check_bundle(&r->check, container, bundle->number, BAG_READ_ALL, err))
        return false;
    if (!open_error && r->silent.errors == errors)
        return true;

    struct bag_mending m = mending_of(r, bundle->path, bundle->number);
    bool ok = mend_bundle(r, &m, open_error ? NULL : container, err);
    bag_mending_free(&m);
    return ok;
}

static bool mend_bundles(struct item_repair *r, struct error *err)
{
    struct bag_parallel_read reading = { .count = r->to_read.len,
                                         .jobs = r->repair->options->jobs,
                                         .medium = r->repair->options->medium,
                                         .reporter = r->repair->reporter,
                                         .context = r,
                                         .open = open_bundle,
                                         .on_read = mend_if_damaged };

    for (size_t i = 0; i < r->to_read.len; i++)
        reading.bytes += r->to_read.items[i]->size;
    if (r->check.known)
        bag_item_check_restart(&r->check);
    return reading.count == 0 || bag_read_in_parallel(&reading, err);
}

static bool move_home(struct item_repair *r, const struct bag_bundle *bundle, struct error *err)
{
    struct path path = dir_path(&r->store->dir, bundle->path);
    struct repair_plan plan = { 0 };
    struct stat info;

    if (stat(path.text, &info) != 0)
        return true; /* it has been set aside */
    repair_plan_step(&plan, "", path.text);

    bool ok =
        repair_plan_leave(&plan, path.text, 0, (uint64_t)info.st_size, err) && lock_item(r, err) &&
        repair_replace(r->repair, bag_bundle_path(bundle->id, bundle->number).text, &plan, err) &&
        repair_set_aside(r->repair, bundle->path, err);
    repair_plan_free(&plan);
    return ok;
}

static bool are_same_file(const struct item_repair *r, const struct bag_bundle *a,
                          const struct bag_bundle *b)
{
    struct digest digests[2];
    struct hasher hasher = { 0 };
    struct error ignored;
    bool ok = a->size == b->size;

    for (size_t i = 0; ok && i < COUNT_OF(digests); i++) {
        struct file file = { 0 };
        struct tap_reader tap = tap_reader(&file.reader, &hasher);
        struct stat info;

        hasher_start(&hasher, HASH_BIT(HASH_SHA256));
        ok = file_open_regular(&file, &r->store->dir, (i == 0 ? a : b)->path, &info, &ignored) &&
             reader_copy(&tap.reader, NULL, &ignored) &&
             hasher_finish(&hasher, HASH_SHA256, &digests[i], &ignored);
        file_close(&file);
    }
    hasher_free(&hasher);
    return ok && digest_equal(&digests[0], &digests[1]);
}

/* Of two files for one bundle that differ, only their owner can say which is to go. */
static bool tidy_misplaced(struct item_repair *r, struct error *err)
{
    bool ok = true;

    for (size_t i = 0; ok && i < r->bundle_list->count; i++) {
        const struct bag_bundle *bundle = &r->bundle_list->bundles[i];
        const struct bag_bundle *chosen = bag_find_bundle(r->bundle_list, bundle->number);

        if (!bundle->misplaced || bundle->is_link || chosen->is_link)
            continue;
        if (bundle == chosen)
            ok = move_home(r, bundle, err);
        else if (are_same_file(r, bundle, chosen))
            ok = lock_item(r, err) && repair_set_aside(r->repair, bundle->path, err);
    }
    return ok;
}

bool bag_repair_item(struct repair *repair, const struct bag_store *store, struct slice id,
                     const struct bag_offer *offers, size_t count, struct error *err)
{
    struct item_repair r = { .repair = repair,
                             .store = store,
                             .bundle_list = bag_store_find_item(store, id),
                             .offers = offers,
                             .offer_count = count,
                             .silent = reporter_silent() };

    if (!bag_check_in_sight(store, id, err))
        return true; /* what seems lost may be there */
    r.check = (struct bag_item_check){ .id = id, .reporter = &r.silent };
    r.newest = r.bundle_list ? bag_newest_bundle(r.bundle_list)->number : 0;

    bool ok = !r.bundle_list || settle_description(&r, err);
    ok = ok && restore_lost_bundles(&r, err);
    ok = ok && mend_bundles(&r, err);
    ok = ok && (!r.bundle_list || tidy_misplaced(&r, err));
    staged_dir_discard(&r.lock);
    bag_item_check_free(&r.check);
    free(r.to_read.items);
    return ok;
}
