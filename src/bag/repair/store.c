/* Repairs a store item by item. A copy is a store, a folder of bundles, or one bundle. */
#include "../bendo/store.h"

#include <stdlib.h>

#include "archivist/audit/faults.h"
#include "archivist/bag/repair/repair.h"
#include "item.h"

struct store_repair {
    struct repair *repair;
    struct bag_store own;
    struct bag_store *copies; /* each is empty unless that copy is a folder */
    ARRAY(struct bag_offer) offers;
};

static bool add_offer(struct store_repair *s, uint64_t number, const char *path, struct error *err)
{
    struct bag_offer *offer = array_push(&s->offers, err);

    if (!offer)
        return false;
    *offer = (struct bag_offer){ number, strdup(path) };

    /* They stay in order of number, and otherwise in that of the copies. */
    struct bag_offer added = *offer;
    for (; offer > s->offers.items && offer[-1].number > number; offer--)
        offer[0] = offer[-1];
    *offer = added;
    return added.path || error_no_memory(err);
}

static bool add_offers_in(struct store_repair *s, const struct bag_store *store, struct slice id,
                          struct error *err)
{
    const struct bag_bundle_list *list = bag_store_find_item(store, id);

    for (size_t i = 0; list && i < list->count; i++) {
        const struct bag_bundle *bundle = &list->bundles[i];

        if ((store != &s->own || bundle->shadowed) &&
            !add_offer(s, bundle->number, dir_path(&store->dir, bundle->path).text, err))
            return false;
    }
    return true;
}

static bool repair_item(struct store_repair *s, struct slice id, struct error *err)
{
    const struct repair_options *options = s->repair->options;
    bool ok = true;

    for (size_t i = 0; ok && i < options->copy_count; i++) {
        struct bag_bundle lone;

        if (s->copies[i].dir.is_open)
            ok = add_offers_in(s, &s->copies[i], id, err);
        else if (bag_bundle_from_path(options->copies[i], &lone) && slice_equal(lone.id, id))
            ok = add_offer(s, lone.number, lone.path, err);
    }
    ok = ok && add_offers_in(s, &s->own, id, err);
    ok = ok && bag_repair_item(s->repair, &s->own, id, s->offers.items, s->offers.len, err);
    while (s->offers.len > 0)
        free(s->offers.items[--s->offers.len].path);
    return ok;
}

static bool refuse_entry(void *context, const char *name, struct error *err)
{
    (void)context, (void)name, (void)err;
    return false;
}

/* Nothing else is left to show that the store had an item of which every bundle is lost. */
static bool has_empty_home(const struct bag_store *store, const struct bag_bundle *bundle)
{
    struct path home = path_parent(bag_bundle_path(bundle->id, bundle->number).text);
    struct dir dir;
    struct error ignored;
    bool is_empty = dir_open(&dir, dir_path(&store->dir, home.text).text, &ignored) &&
                    dir_each(&dir, refuse_entry, NULL, &ignored);

    dir_close(&dir);
    return is_empty;
}

/* They are listed before any is restored, since several may share a folder. */
static bool list_lost_items(const struct store_repair *s, size_t copy, struct map *lost,
                            struct error *err)
{
    const struct bag_store *store = &s->copies[copy];
    const struct bag_bundle *passed_over = NULL;

    for (size_t i = 0; i < store->bundle_lists.len; i++) {
        const struct bag_bundle *bundle = bag_newest_bundle(&store->bundle_lists.items[i]);

        if (bag_store_find_item(&s->own, bundle->id))
            continue;
        if (!has_empty_home(&s->own, bundle))
            passed_over = bundle;
        else if (!map_insert(lost, bundle->id, NULL, err))
            return false;
    }
    if (passed_over)
        report_warning(s->repair->reporter, &FAULT_COPY_UNUSABLE, store->dir.path.text,
                       "not taken: items of which the store shows no sign, such as %.*s",
                       SLICE_ARGS(passed_over->id));
    return true;
}

static bool repair_items(struct store_repair *s, struct error *err)
{
    const struct repair_options *options = s->repair->options;
    struct reporter silent = reporter_silent();
    struct map lost = { 0 };
    bool ok = bag_store_open(&s->own, options->path, NULL, &silent, err);

    for (size_t i = 0; ok && i < options->copy_count; i++) {
        s->copies[i].dir.medium = options->medium;
        if (bag_store_open(&s->copies[i], options->copies[i], NULL, &silent, err))
            ok = list_lost_items(s, i, &lost, err);
        else
            ok = !error_is_fatal(err);
    }
    for (size_t i = 0; ok && i < s->own.bundle_lists.len; i++)
        ok = repair_item(s, s->own.bundle_lists.items[i].bundles->id, err);
    for (size_t i = 0; ok && i < map_count(&lost); i++)
        ok = repair_item(s, map_key(&lost, i), err);
    map_free(&lost);
    return ok;
}

bool bag_repair_store(struct repair *repair, struct error *err)
{
    size_t count = repair->options->copy_count;
    struct store_repair s = { .repair = repair,
                              .own.dir.medium = repair->options->medium,
                              .copies = mem_alloc(count, sizeof *s.copies, err) };
    bool ok = s.copies && repair_items(&s, err);

    for (size_t i = 0; s.copies && i < count; i++)
        bag_store_close(&s.copies[i]);
    free(s.copies);
    free(s.offers.items);
    bag_store_close(&s.own);
    return ok;
}
