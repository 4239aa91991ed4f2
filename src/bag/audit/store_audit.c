#include "store_audit.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>

#include "../bendo/item_check.h"
#include "../container/parallel_read.h"
#include "state.h"

#define HINT_FORGET "restore it. If it was removed on purpose, give --forget ITEM once."

struct audited_item {
    struct slice id;
    const struct bag_bundle_list *bundle_list; /* NULL if the item is not in the store */
    const struct bag_record *record;           /* NULL if it has never been checked */
    bool stale, due, done;
};

/* An item's newest bundle comes first, so that findings in the others can name their files. */
struct step {
    struct audited_item *item;
    const struct bag_bundle *bundle;
    bool first, last;
};

struct auditor {
    const struct bag_audit_options *options;
    struct bag_tally *tally;
    struct bag_store store;
    struct bag_state state;
    ARRAY(struct audited_item) items;
    ARRAY(struct step) steps;
    uint64_t bytes;
    double started;

    /* Of the item under way. */
    struct bag_item_check check;
    struct bag_record record;
};

static bool is_named(const struct bag_audit_options *options, struct slice id)
{
    for (size_t i = 0; i < options->item_count; i++) {
        if (slice_equal(id, slice_str(options->items[i])))
            return true;
    }
    return options->item_count == 0;
}

static bool add_item(struct auditor *a, struct slice id, struct error *err)
{
    if (!shard_has(a->options->shard, id) || !is_named(a->options, id))
        return true;

    struct audited_item *item = array_push(&a->items, err);
    if (item)
        *item = (struct audited_item){ id, bag_store_find_item(&a->store, id),
                                       .record = bag_state_find(&a->state, id) };
    return item != NULL;
}

static bool gather_items(struct auditor *a, struct error *err)
{
    bool ok = true;

    for (size_t i = 0; ok && i < a->store.bundle_lists.len; i++)
        ok = add_item(a, a->store.bundle_lists.items[i].bundles->id, err);
    for (size_t i = 0; ok && i < a->state.records.len; i++) {
        struct slice id = map_key(&a->state.ids, i);

        if (bag_state_find(&a->state, id) && !bag_store_find_item(&a->store, id))
            ok = add_item(a, id, err);
    }
    for (size_t i = 0; ok && i < a->options->item_count; i++) {
        struct slice id = slice_str(a->options->items[i]);

        if (!bag_state_find(&a->state, id) && !bag_store_find_item(&a->store, id))
            ok = add_item(a, id, err);
    }
    return ok;
}

/* Least recently checked first. */
static int compare_items(const void *a, const void *b)
{
    const struct audited_item *x = a;
    const struct audited_item *y = b;
    int order = x->record && y->record ? instant_compare(x->record->checked, y->record->checked)
                                       : (x->record != NULL) - (y->record != NULL);

    return order != 0 ? order : slice_compare(x->id, y->id);
}

static bool add_steps(struct auditor *a, struct audited_item *item, struct error *err)
{
    const struct bag_bundle_list *bundle_list = item->bundle_list;

    for (size_t i = 0; i < bundle_list->count; i++) {
        const struct bag_bundle *bundle =
            i == 0 ? bag_newest_bundle(bundle_list) : &bundle_list->bundles[i - 1];

        if (bundle->shadowed)
            continue;

        struct step *step = array_push(&a->steps, err);
        if (!step)
            return false;
        *step = (struct step){ item, bundle, i == 0, true };
        if (i > 0)
            step[-1].last = false;
        a->bytes += bundle->size;
    }
    return true;
}

static bool works_in_passes(const struct auditor *a)
{
    return !a->options->older_than && a->options->item_count == 0;
}

static bool plan(struct auditor *a, struct error *err)
{
    struct instant now = instant_now();
    struct instant cutoff = now;

    if (works_in_passes(a) && !bag_state_set_pass(&a->state, true, err))
        return false;
    if (works_in_passes(a))
        cutoff = a->state.pass_began;
    else if (a->options->older_than)
        cutoff.seconds -= (int64_t)*a->options->older_than;

    array_sort(&a->items, compare_items);
    for (size_t i = 0; i < a->items.len; i++) {
        struct audited_item *item = &a->items.items[i];

        if (!item->bundle_list)
            continue;
        /* A date in the future comes from a wrong clock, and must not excuse the item for years. */
        item->stale = !item->record || instant_compare(item->record->checked, cutoff) <= 0 ||
                      instant_compare(item->record->checked, now) > 0;
        item->due = item->stale || item->record->status != STATUS_OK ||
                    item->record->newest != bag_newest_bundle(item->bundle_list)->number;
        if (item->due && !add_steps(a, item, err))
            return false;
    }
    return true;
}

static bool has_lost_newest(const struct audited_item *item)
{
    return item->record && !bag_find_bundle(item->bundle_list, item->record->newest) &&
           (item->record->lost ||
            item->record->newest > bag_newest_bundle(item->bundle_list)->number);
}

static void report_loss(struct auditor *a, const struct audited_item *item,
                        const struct fault *fault, const char *how)
{
    struct path path =
        dir_path(&a->store.dir, bag_bundle_path(item->id, item->record->newest).text);
    struct stat info;
    struct error why;

    if (lstat(path.text, &info) != 0 && errno != ENOENT && errno != ENOTDIR) {
        error_os(&why, path.text, "look for this bundle");
        report_error(&a->tally->reporter, NULL, &why);
        return;
    }
    error_set(&why, fault, "%s; affects item %.*s, which had it when it was checked on %.10s", how,
              SLICE_ARGS(item->id), instant_format(item->record->checked, 0).text);
    error_hint(&why, HINT_FORGET);
    report_error(&a->tally->reporter, path.text, &why);
}

/* What the names of the files show, without reading any. */
static void check_file_names(struct auditor *a, const struct audited_item *item)
{
    struct reporter *reporter = &a->tally->reporter;
    struct error why;

    if (!item->bundle_list && !item->record) {
        bag_no_such_item(&a->store, path_of(item->id).text, &why);
        report_error(reporter, NULL, &why);
    } else if (!item->bundle_list) {
        report_loss(a, item, &FAULT_BAG_LOST_ITEM, "this bundle and all others are gone");
    } else if (has_lost_newest(item)) {
        report_loss(a, item, &FAULT_BAG_LOST_BUNDLE, "the newest bundle is gone");
    }

    for (size_t i = 0; item->bundle_list && i < item->bundle_list->count; i++) {
        const struct bag_bundle *bundle = &item->bundle_list->bundles[i];

        if (!bundle->misplaced)
            continue;
        error_set(&why, &FAULT_BAG_MISPLACED, "misplaced: Bendo looks for this bundle at %.300s",
                  bag_bundle_path(item->id, bundle->number).text);
        a->check.id = item->id;
        bag_name_affected(&a->check, NULL, bundle->shadowed ? 0 : bundle->number, &why);
        report_error(reporter, dir_path(&a->store.dir, bundle->path).text, &why);
    }
}

static bool should_continue(void *context, size_t i)
{
    const struct auditor *a = context;

    return i == 0 || !a->steps.items[i].first ||
           monotonic_seconds() - a->started < (double)*a->options->max_time;
}

static bool open_bundle(void *context, size_t i, struct bag_container *container, struct error *err)
{
    const struct auditor *a = context;

    if (bag_container_open_zip(container, &a->store.dir, a->steps.items[i].bundle->path,
                               BENDO_HASHES, err))
        return true;

    struct stat link;
    if (err->fault == &FAULT_MISSING && lstat(container->path.text, &link) != 0) {
        error_set(err, &FAULT_CHANGED, "removed while the audit ran, perhaps by a deletion");
        error_at(err, container->path.text);
    }
    return false;
}

/* Keeps the highest bundle ever seen in the record, unless one has been written over it. */
static void remember_bundle(struct auditor *a, const struct step *step,
                            const struct bag_container *container)
{
    const struct bag_record *old = step->item->record;
    const struct bag_member *info = bag_container_find(container, SLICE(BAG_ITEM_INFO));
    struct digest found = { 0 };

    if (info && !info->has_error)
        found = bag_member_digest(container, info, HASH_SHA256);
    if (step->first && step->bundle->number >= a->record.newest) {
        if (found.len > 0 || step->bundle->number > a->record.newest)
            a->record.description = sha256_pack(&found);
        a->record.newest = step->bundle->number;
    }
    if (old && old->newest == step->bundle->number && old->description.known && found.len > 0 &&
        memcmp(old->description.bytes, found.bytes, found.len) != 0) {
        report_loss(a, step->item, &FAULT_BAG_LOST_BUNDLE,
                    "another bundle has taken this one's place");
        a->record.lost = true;
    }
}

static bool finish_item(struct auditor *a, struct audited_item *item, struct error *err)
{
    bag_report_missing_bundles(&a->check, &a->store, item->bundle_list);
    check_file_names(a, item);
    if (a->check.item.blobs.len > 0 && a->check.item.versions.len == 0)
        report_warning(
            &a->tally->reporter, &FAULT_BAG_LOST_BUNDLE, a->store.dir.path.text,
            "item %.*s has blobs and no version: a write did not end, or its last bundle is lost",
            SLICE_ARGS(item->id));
    bag_item_check_free(&a->check);
    if (a->record.lost && item->record) {
        a->record.newest = item->record->newest;
        a->record.description = item->record->description;
    }

    a->record.checked = a->tally->outcome.checked;
    a->record.status = a->tally->outcome.status;
    a->record.fault = a->tally->first_fault;

    /* A failure to read says nothing about damage that was found before. */
    if (a->record.status == STATUS_FAILED && item->record &&
        status_is_damage(item->record->status)) {
        a->record.status = item->record->status;
        a->record.fault = item->record->fault;
    }
    bool ok = bag_state_put(&a->state, item->id, &a->record, err);
    item->done = true;
    bag_tally_end_item(a->tally, path_of(item->id).text);
    return ok;
}

static bool check_bundle(void *context, size_t i, struct bag_container *container,
                         struct error *open_error, struct error *err)
{
    struct auditor *a = context;
    const struct step *step = &a->steps.items[i];
    struct audited_item *item = step->item;

    if (step->first) {
        a->check = (struct bag_item_check){ .id = item->id, .reporter = &a->tally->reporter };
        a->record = item->record ? *item->record : (struct bag_record){ 0 };
        a->record.lost = has_lost_newest(item);
    }
    if (open_error)
        bag_report_unusable_bundle(&a->check, step->bundle->number, open_error);
    else if (!bag_check_bundle(&a->check, container, step->bundle->number,
                               step->first ? BAG_READ_NEWEST : BAG_READ_ALL, err))
        return false;
    remember_bundle(a, step, container);
    bag_tally_count(a->tally, container);
    return !step->last || finish_item(a, item, err);
}

static void report_unread_item(struct auditor *a, const struct audited_item *item)
{
    struct bag_tally *tally = a->tally;
    const struct bag_record *record = item->record;
    struct error why;

    check_file_names(a, item);
    if (record && record->status != STATUS_OK && tally->outcome.status == STATUS_OK) {
        error_set(&why, status_is_damage(record->status) ? &FAULT_BAG_EARLIER : &FAULT_IO,
                  "item %.*s failed its last check, on %.10s: %s", SLICE_ARGS(item->id),
                  instant_format(record->checked, 0).text, buf_str(&record->fault));
        report_error(&tally->reporter, a->store.dir.path.text, &why);
    }
    tally->outcome.ever_checked = record != NULL;
    if (record)
        tally->outcome.checked = record->checked;
    tally->result->remaining += item->due;
    bag_tally_end_item(tally, path_of(item->id).text);
}

static bool prepare(struct auditor *a, struct error *err)
{
    const struct bag_audit_options *options = a->options;
    struct reporter *reporter = &a->tally->reporter;

    a->store.dir.medium = options->medium;
    if (!bag_store_open(&a->store, options->path, NULL, reporter, err))
        return false;
    if (options->state && !bag_state_open(&a->state, options, reporter, err))
        return false;
    if (a->store.bundles.len == 0 && a->state.records.len == options->forget_count)
        return bag_not_a_store(&a->store, err);
    for (size_t i = 0; options->item_count == 0 && i < a->store.strays.len; i++) {
        const char *path = a->store.strays.items[i];

        if (shard_has(options->shard, slice_str(path)))
            report_warning(reporter, &FAULT_BAG_STRAY, dir_path(&a->store.dir, path).text,
                           "not checked: this is not named like a bundle");
    }
    if (!gather_items(a, err))
        return false;
    if (a->items.len == 0)
        report_warning(reporter, &FAULT_NOTHING_CHECKED, a->store.dir.path.text,
                       "none of the items falls in this shard");
    bag_tally_end_item(a->tally, NULL);
    return plan(a, err);
}

static bool audit(struct auditor *a, struct error *err)
{
    if (!prepare(a, err))
        return false;

    const struct bag_parallel_read reading = {
        .count = a->steps.len,
        .bytes = a->bytes,
        .jobs = a->options->jobs,
        .sequential = a->options->sequential,
        .medium = a->options->medium,
        .reporter = &a->tally->reporter,
        .context = a,
        .should_continue = a->options->max_time ? should_continue : NULL,
        .open = open_bundle,
        .on_read = check_bundle,
    };
    bool ok = bag_read_in_parallel(&reading, err);
    bool pass_is_over = works_in_passes(a);
    struct error ignored;

    bag_item_check_free(&a->check);
    a->tally->outcome = (struct bag_outcome){ .status = a->tally->outcome.status };
    for (size_t i = 0; i < a->items.len; i++) {
        const struct audited_item *item = &a->items.items[i];

        pass_is_over &= item->done || !item->stale;
        if (!item->done)
            report_unread_item(a, item);
    }
    if (!ok) {
        bag_state_sync(&a->state, &ignored); /* keep the results so far; the first error stands */
        return false;
    }
    if (!bag_state_sync(&a->state, err))
        return false;
    if (!pass_is_over)
        return true;
    return bag_state_set_pass(&a->state, false, err) && bag_state_sync(&a->state, err);
}

bool bag_audit_store(struct bag_tally *tally, struct error *err)
{
    struct auditor a = { .options = tally->options,
                         .tally = tally,
                         .started = monotonic_seconds() };
    bool ok = audit(&a, err);

    free(a.steps.items);
    free(a.items.items);
    bag_state_close(&a.state);
    bag_store_close(&a.store);
    return ok;
}
