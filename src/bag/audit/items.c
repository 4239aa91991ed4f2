#include "items.h"

#include <stdlib.h>

#include "../bendo/item_check.h"
#include "../container/parallel_read.h"
#include "facts.h"
#include "fingerprints.h"
#include "newest.h"

#define HINT_FORGET "restore it. If it was removed on purpose, give --forget ITEM once."

/* An item's newest bundle comes first, so that findings in the others can name their files. */
struct step {
    struct audit_archive *archive;
    const struct bag_bundle_list *bundle_list;
    const struct bag_bundle *bundle;
    bool first, last;
};

struct verifier {
    struct audit *audit;
    const struct bag_store *store;
    ARRAY(struct step) steps;
    uint64_t bytes;

    /* Of the item under way. */
    struct bag_item_check check;
    struct bag_newest before, after;
    struct audit_facts facts;
    struct buf notes;
};

static bool add_steps(struct verifier *v, struct audit_archive *archive, struct error *err)
{
    const struct bag_bundle_list *bundle_list =
        bag_store_find_item(v->store, slice_str(archive->item));

    for (size_t i = 0; i < bundle_list->count; i++) {
        const struct bag_bundle *bundle =
            i == 0 ? bag_newest_bundle(bundle_list) : &bundle_list->bundles[i - 1];

        if (bundle->shadowed)
            continue;

        struct step *step = array_push(&v->steps, err);
        if (!step)
            return false;
        *step = (struct step){ archive, bundle_list, bundle, i == 0, true };
        if (i > 0)
            step[-1].last = false;
        v->bytes += bundle->size;
    }
    return true;
}

static void report_loss(struct audit *audit, const struct audit_archive *archive,
                        const struct fault *fault, const char *how)
{
    const struct bag_store *store = archive->source;
    struct slice id = slice_str(archive->item);
    struct path bundle = bag_bundle_path(id, bag_newest_recall(archive->record).number);
    struct error why;

    if (bag_check_in_sight(store, id, &why)) {
        error_set(&why, fault, "%s; affects item %s, which had it when it was checked on %.10s",
                  how, archive->item, instant_format(archive->record->checked, 0).text);
        error_hint(&why, HINT_FORGET);
    }
    report_error(audit_reporter(audit), dir_path(&store->dir, bundle.text).text, &why);
}

static void check_file_names(struct audit *audit, const struct audit_archive *archive,
                             struct bag_item_check *check)
{
    const struct bag_store *store = archive->source;
    const struct bag_bundle_list *bundle_list = bag_store_find_item(store, check->id);
    struct bag_newest newest = bag_newest_recall(archive->record);
    struct error why;

    if (!bundle_list) {
        report_loss(audit, archive, &FAULT_BAG_LOST_ITEM, "this bundle and all others are gone");
        return;
    }
    if (bag_newest_is_gone(&newest, bundle_list))
        report_loss(audit, archive, &FAULT_BAG_LOST_BUNDLE, "the newest bundle is gone");
    for (size_t i = 0; i < bundle_list->count; i++) {
        const struct bag_bundle *bundle = &bundle_list->bundles[i];

        if (!bundle->misplaced)
            continue;
        error_set(&why, &FAULT_BAG_MISPLACED, "misplaced: Bendo looks for this bundle at %.300s",
                  bag_bundle_path(check->id, bundle->number).text);
        bag_name_affected(check, NULL, bundle->shadowed ? 0 : bundle->number, &why);
        report_error(audit_reporter(audit), dir_path(&store->dir, bundle->path).text, &why);
    }
}

void bag_check_unread_item(struct audit *audit, const struct audit_archive *archive)
{
    check_file_names(audit, archive, &(struct bag_item_check){ .id = slice_str(archive->item) });
}

static bool should_continue(void *context, size_t i)
{
    const struct verifier *v = context;

    return !v->steps.items[i].first || audit_may_begin(v->audit);
}

static bool open_bundle(void *context, size_t i, struct bag_container *container, struct error *err)
{
    const struct verifier *v = context;
    const struct dir here = dir_current(v->store->dir.medium);
    struct path path = dir_path(&v->store->dir, v->steps.items[i].bundle->path);
    struct stat link;

    if (bag_container_open_zip(container, &here, path.text, BENDO_HASHES, err))
        return true;
    if (err->fault == &FAULT_MISSING && lstat(container->path.text, &link) != 0) {
        error_set(err, &FAULT_CHANGED, "removed while the audit ran, perhaps by a deletion");
        error_at(err, container->path.text);
    }
    return false;
}

/* Keeps the highest bundle ever seen, unless one has been written over it. */
static void remember_bundle(struct verifier *v, const struct step *step,
                            const struct bag_container *container)
{
    const struct bag_member *info = bag_container_find(container, SLICE(BAG_ITEM_INFO));
    uint64_t number = step->bundle->number;
    struct digest found = { 0 };

    if (info && !info->has_error)
        found = bag_member_digest(container, info, HASH_SHA256);
    if (step->first && number >= v->after.number) {
        if (found.len > 0 || number > v->after.number)
            v->after.description = sha256_pack(&found);
        v->after.number = number;
    }
    if (v->before.number == number && v->before.description.known && found.len > 0 &&
        memcmp(v->before.description.bytes, found.bytes, found.len) != 0) {
        report_loss(v->audit, step->archive, &FAULT_BAG_LOST_BUNDLE,
                    "another bundle has taken this one's place");
        v->after.lost = true;
    }
}

/* As its user counts them: what extracting the newest version gives. */
static uint64_t count_files(const struct bag_item *item)
{
    struct json_iter iter = json_iterate(item->versions.items[item->versions.len - 1].slots);
    struct json name;
    struct json value;
    uint64_t count = 0;

    for (uint64_t id; json_next(&iter, &name, &value);) {
        const struct bag_blob *blob = json_u64(value, &id) ? bag_item_blob(item, id) : NULL;

        count += blob && !blob->is_deleted;
    }
    return count;
}

static void take_fingerprint(struct verifier *v, const struct audit_archive *archive)
{
    struct fingerprint *fingerprint = audit_fingerprint(v->audit, archive);
    struct error why;

    if (!fingerprint || v->check.reporter->errors > 0)
        return;
    if (!bag_fingerprint_item(&v->check.item, fingerprint, &why))
        report_error(v->check.reporter, v->store->dir.path.text, &why);
}

static bool finish_item(struct verifier *v, const struct step *step, struct error *err)
{
    const struct bag_item *item = &v->check.item;

    bag_report_missing_bundles(&v->check, v->store, step->bundle_list);
    check_file_names(v->audit, step->archive, &v->check);
    if (item->versions.len > 0)
        v->facts.files = count_files(item);
    else if (item->blobs.len > 0)
        report_warning(
            v->check.reporter, &FAULT_BAG_LOST_BUNDLE, v->store->dir.path.text,
            "item %s has blobs and no version: a write did not end, or its last bundle is lost",
            step->archive->item);
    take_fingerprint(v, step->archive);
    bag_item_check_free(&v->check);
    if (v->after.lost) {
        v->after.number = v->before.number;
        v->after.description = v->before.description;
    }
    buf_clear(&v->notes);
    bag_newest_write(&v->after, &v->notes);
    return buf_check(&v->notes, err) &&
           audit_finish(v->audit, step->archive, &v->facts, buf_slice(&v->notes), err);
}

static void begin_item(struct verifier *v, const struct step *step)
{
    v->check = (struct bag_item_check){ .id = slice_str(step->archive->item),
                                        .reporter = audit_reporter(v->audit) };
    v->after = v->before = bag_newest_recall(step->archive->record);
    v->after.lost = bag_newest_is_gone(&v->before, step->bundle_list);
    v->facts = (struct audit_facts){ 0 };
}

static bool check_bundle(void *context, size_t i, struct bag_container *container,
                         struct error *open_error, struct error *err)
{
    struct verifier *v = context;
    const struct step *step = &v->steps.items[i];

    if (step->first)
        begin_item(v, step);
    if (open_error)
        bag_report_unusable_bundle(&v->check, step->bundle->number, open_error);
    else if (!bag_check_bundle(&v->check, container, step->bundle->number,
                               step->first ? BAG_READ_NEWEST : BAG_READ_ALL, err))
        return false;
    remember_bundle(v, step, container);
    bag_add_facts(&v->facts, container, true);
    return !step->last || finish_item(v, step, err);
}

bool bag_verify_items(struct audit *audit, struct audit_archive *const *archives, size_t count,
                      struct error *err)
{
    const struct audit_options *options = audit_options_of(audit);
    struct verifier v = { .audit = audit, .store = archives[0]->source };
    bool ok = true;

    for (size_t i = 0; ok && i < count; i++)
        ok = add_steps(&v, archives[i], err);

    const struct bag_parallel_read reading = {
        .count = v.steps.len,
        .bytes = v.bytes,
        .jobs = options->jobs,
        .sequential = options->sequential,
        .medium = options->medium,
        .reporter = audit_reporter(audit),
        .context = &v,
        .should_continue = options->max_time ? should_continue : NULL,
        .open = open_bundle,
        .on_read = check_bundle,
    };
    ok = ok && bag_read_in_parallel(&reading, err);
    bag_item_check_free(&v.check);
    buf_free(&v.notes);
    free(v.steps.items);
    return ok;
}
