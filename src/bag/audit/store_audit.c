#include "store_audit.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>

#include "../bendo/item_check.h"
#include "../container/parallel_read.h"
#include "state.h"

#define HINT_FORGET "restore it. If it was removed on purpose, give --forget ITEM once."

struct subject {
    struct slice id;
    const struct bag_shelf *shelf;   /* NULL if the item is not in the store */
    const struct bag_record *record; /* NULL if it has never been checked */
    bool stale, due, done;
};

/* An item's newest bundle comes first, so that findings in the others can name their files. */
struct step {
    struct subject *subject;
    const struct bag_bundle *bundle;
    bool first, last;
};

struct auditor {
    const struct bag_audit_options *options;
    struct bag_tally *tally;
    struct bag_store store;
    struct bag_state state;
    ARRAY(struct subject) subjects;
    ARRAY(struct step) steps;
    uint64_t bytes;
    double started;

    /* Of the item under way. */
    struct bag_ledger ledger;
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

static bool add_subject(struct auditor *a, struct slice id, struct error *err)
{
    if (!shard_has(a->options->shard, id) || !is_named(a->options, id))
        return true;

    struct subject *subject = array_push(&a->subjects, err);
    if (subject)
        *subject = (struct subject){ id, bag_store_shelf(&a->store, id),
                                     .record = bag_state_find(&a->state, id) };
    return subject != NULL;
}

static bool gather_subjects(struct auditor *a, struct error *err)
{
    bool ok = true;

    for (size_t i = 0; ok && i < a->store.shelves.len; i++)
        ok = add_subject(a, a->store.shelves.items[i].bundles->id, err);
    for (size_t i = 0; ok && i < a->state.records.len; i++) {
        struct slice id = map_key(&a->state.ids, i);

        if (bag_state_find(&a->state, id) && !bag_store_shelf(&a->store, id))
            ok = add_subject(a, id, err);
    }
    for (size_t i = 0; ok && i < a->options->item_count; i++) {
        struct slice id = slice_str(a->options->items[i]);

        if (!bag_state_find(&a->state, id) && !bag_store_shelf(&a->store, id))
            ok = add_subject(a, id, err);
    }
    return ok;
}

/* Least recently checked first. */
static int compare_subjects(const void *a, const void *b)
{
    const struct subject *x = a;
    const struct subject *y = b;
    int order = x->record && y->record ? instant_compare(x->record->checked, y->record->checked)
                                       : (x->record != NULL) - (y->record != NULL);

    return order != 0 ? order : slice_compare(x->id, y->id);
}

static bool add_steps(struct auditor *a, struct subject *subject, struct error *err)
{
    const struct bag_shelf *shelf = subject->shelf;

    for (size_t i = 0; i < shelf->count; i++) {
        const struct bag_bundle *bundle = i == 0 ? bag_shelf_newest(shelf) : &shelf->bundles[i - 1];

        if (bundle->shadowed)
            continue;

        struct step *step = array_push(&a->steps, err);
        if (!step)
            return false;
        *step = (struct step){ subject, bundle, i == 0, true };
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

    array_sort(&a->subjects, compare_subjects);
    for (size_t i = 0; i < a->subjects.len; i++) {
        struct subject *s = &a->subjects.items[i];

        if (!s->shelf)
            continue;
        /* A date in the future comes from a wrong clock, and must not excuse the item for years. */
        s->stale = !s->record || instant_compare(s->record->checked, cutoff) <= 0 ||
                   instant_compare(s->record->checked, now) > 0;
        s->due = s->stale || s->record->status != STATUS_OK ||
                 s->record->newest != bag_shelf_newest(s->shelf)->number;
        if (s->due && !add_steps(a, s, err))
            return false;
    }
    return true;
}

static bool has_lost_newest(const struct subject *s)
{
    return s->record && !bag_shelf_bundle(s->shelf, s->record->newest) &&
           (s->record->lost || s->record->newest > bag_shelf_newest(s->shelf)->number);
}

static void report_loss(struct auditor *a, const struct subject *s, const struct fault *fault,
                        const char *how)
{
    struct path path = dir_path(&a->store.dir, bag_bundle_path(s->id, s->record->newest).text);
    struct stat info;
    struct error why;

    if (lstat(path.text, &info) != 0 && errno != ENOENT && errno != ENOTDIR) {
        error_os(&why, path.text, "look for this bundle");
        report_error(&a->tally->reporter, NULL, &why);
        return;
    }
    error_set(&why, fault, "%s; affects item %.*s, which had it when it was checked on %.10s", how,
              SLICE_ARGS(s->id), instant_format(s->record->checked, 0).text);
    error_hint(&why, HINT_FORGET);
    report_error(&a->tally->reporter, path.text, &why);
}

/* What the names of the files show, without reading any. */
static void judge_listing(struct auditor *a, const struct subject *s)
{
    struct reporter *reporter = &a->tally->reporter;
    struct error why;

    if (!s->shelf && !s->record) {
        bag_no_such_item(&a->store, path_of(s->id).text, &why);
        report_error(reporter, NULL, &why);
    } else if (!s->shelf) {
        report_loss(a, s, &FAULT_BAG_LOST_ITEM, "this bundle and all others are gone");
    } else if (has_lost_newest(s)) {
        report_loss(a, s, &FAULT_BAG_LOST_BUNDLE, "the newest bundle is gone");
    }

    for (size_t i = 0; s->shelf && i < s->shelf->count; i++) {
        const struct bag_bundle *bundle = &s->shelf->bundles[i];

        if (!bundle->misplaced)
            continue;
        error_set(&why, &FAULT_BAG_MISPLACED, "misplaced: Bendo looks for this bundle at %.300s",
                  bag_bundle_path(s->id, bundle->number).text);
        a->ledger.id = s->id;
        bag_name_affected(&a->ledger, NULL, bundle->shadowed ? 0 : bundle->number, &why);
        report_error(reporter, dir_path(&a->store.dir, bundle->path).text, &why);
    }
}

static bool goes_on(void *context, size_t i)
{
    const struct auditor *a = context;

    return i == 0 || !a->steps.items[i].first ||
           monotonic_seconds() - a->started < (double)*a->options->max_time;
}

static bool open_bundle(void *context, size_t i, struct bag_package *package, struct error *err)
{
    const struct auditor *a = context;

    if (bag_package_open_zip(package, &a->store.dir, a->steps.items[i].bundle->path, BENDO_KINDS,
                             err))
        return true;

    struct stat link;
    if (err->fault == &FAULT_MISSING && lstat(package->path.text, &link) != 0) {
        error_set(err, &FAULT_CHANGED, "removed while the audit ran, perhaps by a deletion");
        error_at(err, package->path.text);
    }
    return false;
}

/* Keeps the highest bundle ever seen in the record, unless one has been written over it. */
static void remember_bundle(struct auditor *a, const struct step *step,
                            const struct bag_package *package)
{
    const struct bag_record *old = step->subject->record;
    const struct bag_member *info = bag_package_find(package, SLICE(BAG_ITEM_INFO));
    struct digest found = { 0 };

    if (info && !info->blamed)
        found = bag_member_digest(package, info, HASH_SHA256);
    if (step->first && step->bundle->number >= a->record.newest) {
        if (found.len > 0 || step->bundle->number > a->record.newest)
            a->record.description = sha256_pack(&found);
        a->record.newest = step->bundle->number;
    }
    if (old && old->newest == step->bundle->number && old->description.known && found.len > 0 &&
        memcmp(old->description.bytes, found.bytes, found.len) != 0) {
        report_loss(a, step->subject, &FAULT_BAG_LOST_BUNDLE,
                    "another bundle has taken this one's place");
        a->record.lost = true;
    }
}

static bool finish_item(struct auditor *a, struct subject *s, struct error *err)
{
    bag_ledger_check_shelf(&a->ledger, &a->store, s->shelf);
    judge_listing(a, s);
    if (a->ledger.item.blobs.len > 0 && a->ledger.item.versions.len == 0)
        report_warning(
            &a->tally->reporter, &FAULT_BAG_LOST_BUNDLE, a->store.dir.path.text,
            "item %.*s has blobs and no version: a write did not end, or its last bundle is lost",
            SLICE_ARGS(s->id));
    bag_ledger_free(&a->ledger);
    if (a->record.lost && s->record) {
        a->record.newest = s->record->newest;
        a->record.description = s->record->description;
    }

    a->record.checked = a->tally->outcome.checked;
    a->record.status = a->tally->outcome.status;
    a->record.fault = a->tally->first_fault;

    /* A failure to read says nothing about damage that was found before. */
    if (a->record.status == STATUS_FAILED && s->record && status_is_damage(s->record->status)) {
        a->record.status = s->record->status;
        a->record.fault = s->record->fault;
    }
    bool ok = bag_state_put(&a->state, s->id, &a->record, err);
    s->done = true;
    bag_tally_conclude(a->tally, path_of(s->id).text);
    return ok;
}

static bool take_bundle(void *context, size_t i, struct bag_package *package,
                        struct error *unopened, struct error *err)
{
    struct auditor *a = context;
    const struct step *step = &a->steps.items[i];
    struct subject *s = step->subject;

    if (step->first) {
        a->ledger = (struct bag_ledger){ .id = s->id, .reporter = &a->tally->reporter };
        a->record = s->record ? *s->record : (struct bag_record){ 0 };
        a->record.lost = has_lost_newest(s);
    }
    if (unopened)
        bag_ledger_write_off(&a->ledger, step->bundle->number, unopened);
    else if (!bag_ledger_judge(&a->ledger, package, step->bundle->number,
                               step->first ? BAG_READ_NEWEST : BAG_READ_ALL, err))
        return false;
    remember_bundle(a, step, package);
    bag_tally_count(a->tally, package);
    return !step->last || finish_item(a, s, err);
}

static void account_for(struct auditor *a, const struct subject *s)
{
    struct bag_tally *tally = a->tally;
    const struct bag_record *record = s->record;
    struct error why;

    judge_listing(a, s);
    if (record && record->status != STATUS_OK && tally->outcome.status == STATUS_OK) {
        error_set(&why, status_is_damage(record->status) ? &FAULT_BAG_EARLIER : &FAULT_IO,
                  "item %.*s failed its last check, on %.10s: %s", SLICE_ARGS(s->id),
                  instant_format(record->checked, 0).text, buf_str(&record->fault));
        report_error(&tally->reporter, a->store.dir.path.text, &why);
    }
    tally->outcome.ever_checked = record != NULL;
    if (record)
        tally->outcome.checked = record->checked;
    tally->result->remaining += s->due;
    bag_tally_conclude(tally, path_of(s->id).text);
}

static bool survey(struct auditor *a, struct error *err)
{
    const struct bag_audit_options *options = a->options;
    struct reporter *reporter = &a->tally->reporter;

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
    if (!gather_subjects(a, err))
        return false;
    if (a->subjects.len == 0)
        report_warning(reporter, &FAULT_NOTHING_CHECKED, a->store.dir.path.text,
                       "none of the items falls in this shard");
    bag_tally_conclude(a->tally, NULL);
    return plan(a, err);
}

static bool audit(struct auditor *a, struct error *err)
{
    if (!survey(a, err))
        return false;

    const struct bag_sweep sweep = {
        .count = a->steps.len,
        .bytes = a->bytes,
        .jobs = a->options->jobs,
        .sequential = a->options->sequential,
        .reporter = &a->tally->reporter,
        .context = a,
        .goes_on = a->options->max_time ? goes_on : NULL,
        .open = open_bundle,
        .take = take_bundle,
    };
    bool ok = bag_sweep(&sweep, err);
    bool pass_is_over = works_in_passes(a);
    struct error ignored;

    bag_ledger_free(&a->ledger);
    a->tally->outcome = (struct bag_outcome){ .status = a->tally->outcome.status };
    for (size_t i = 0; i < a->subjects.len; i++) {
        const struct subject *s = &a->subjects.items[i];

        pass_is_over &= s->done || !s->stale;
        if (!s->done)
            account_for(a, s);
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
    free(a.subjects.items);
    bag_state_close(&a.state);
    bag_store_close(&a.store);
    return ok;
}
