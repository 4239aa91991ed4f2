#include "item_check.h"

#include <inttypes.h>
#include <stdlib.h>

#include "../bagit/validate.h"
#include "../container/member_read.h"
#include "archivist/core/work/interrupt.h"
#include "blob.h"
#include "item_info.h"

#define HINT_RESTORE "restore this bundle from another copy."

static bool *settled(const struct bag_ledger *ledger, const struct bag_blob *blob)
{
    return &ledger->settled[blob - ledger->item.blobs.items];
}

/* The blob of which `path` in the bundle being judged is the copy that counts, or NULL. */
static const struct bag_blob *blob_at(const struct bag_ledger *ledger, const char *path)
{
    uint64_t id;
    const struct bag_blob *blob =
        ledger->known && path && bag_blob_id(path, &id) ? bag_item_blob(&ledger->item, id) : NULL;

    return blob && (blob->bundle == ledger->bundle || ledger->bundle == 0) ? blob : NULL;
}

void bag_name_affected(struct bag_ledger *ledger, const struct bag_blob *blob, uint64_t bundle,
                       struct error *what)
{
    struct slice id = ledger->id.len > 0 ? ledger->id : buf_slice(&ledger->item.id);

    if (id.len > 0)
        error_suffix(what, "; affects item %.*s", SLICE_ARGS(id));
    if (ledger->known && (blob || bundle != 0))
        bag_name_affected_files(&ledger->slot_index, &ledger->item, blob, bundle, what);
}

static void annotate(void *context, const char *path, enum severity severity, struct error *what)
{
    struct bag_ledger *ledger = context;
    const struct bag_blob *blob = blob_at(ledger, path);

    if (severity != SEVERITY_ERROR)
        return;
    bag_name_affected(ledger, blob, 0, what);
    if (blob)
        *settled(ledger, blob) = true;
    if (ledger->id.len > 0 && error_is_damage(what) && !what->hint)
        error_hint(what, HINT_RESTORE);
}

static void report_item_info(struct bag_ledger *ledger, const char *path,
                             const struct bag_blob *blob, struct error *what)
{
    if (blob)
        error_wrap(what, "blob %" PRIu64, blob->id);
    error_wrap(what, BAG_ITEM_INFO);
    bag_name_affected(ledger, blob, 0, what);
    report_error(ledger->reporter, path, what);
}

static bool check_blob_entry(const struct bag_blob *blob, bool repeated, struct error *err)
{
    const struct fault *fault = &FAULT_BAG_ITEM_INFO;

    if (repeated)
        return error_set(err, fault, "it is listed twice");
    if (!blob->has_saved)
        return error_set(err, &FAULT_BAG_DATE, "it has no SaveDate");
    if (!blob->is_deleted) {
        if (blob->bundle == 0 || blob->has_deleter || blob->has_delete_note)
            return error_set(err, fault, "it has no DeleteDate, yet no Bundle or a Deleter");
        return (blob->md5.len > 0 && blob->sha256.len > 0) ||
               error_set(err, fault, "it lacks its MD5 or its SHA256");
    }
    if (blob->bundle != 0 || blob->size != 0 || !blob->has_deleter)
        return error_set(err, fault, "it is deleted, yet has a Bundle, a ByteCount or no Deleter");
    return instant_compare(blob->deleted, blob->saved) >= 0 ||
           error_set(err, &FAULT_BAG_DATE, "its DeleteDate, %s, is before its SaveDate, %s",
                     instant_format(blob->deleted, 0).text, instant_format(blob->saved, 0).text);
}

static bool check_version(const struct bag_version *version, uint64_t previous, struct error *err)
{
    if (version->id == previous)
        return error_set(err, &FAULT_BAG_ITEM_INFO, "version %" PRIu64 " is listed twice",
                         previous);
    if (version->id != previous + 1)
        return error_set(err, &FAULT_BAG_ITEM_INFO, "version %" PRIu64 " is missing", previous + 1);
    return version->has_saved ||
           error_set(err, &FAULT_BAG_DATE, "version %" PRIu64 " has no SaveDate", version->id);
}

static void check_slots(struct bag_ledger *ledger, const struct bag_version *version,
                        struct map *unknown, const char *path)
{
    struct json name;
    struct json value;
    struct error why;

    for (struct json_iter iter = json_iterate(version->slots); json_next(&iter, &name, &value);) {
        struct bag_blob phantom = { 0 };
        bool is_new = true;

        json_u64(value, &phantom.id);
        if (bag_item_blob(&ledger->item, phantom.id))
            continue;
        map_insert(unknown, value.text, &is_new, &why); /* failing, it only repeats a finding */
        error_set(&why, &FAULT_BAG_UNKNOWN_BLOB, "a slot names it, but it is not among the Blobs");
        if (is_new)
            report_item_info(ledger, path, &phantom, &why);
    }
}

void bag_item_check(struct bag_ledger *ledger, const char *path)
{
    const struct bag_item *item = &ledger->item;
    struct map unknown = { 0 };
    uint64_t size = 0;
    struct error why;

    if (!slice_equal(buf_slice(&item->id), ledger->id)) {
        error_set(&why, &FAULT_BAG_ITEM_ID, "the ItemID is \"%s\", not the one in the file's name",
                  buf_str(&item->id));
        report_item_info(ledger, path, NULL, &why);
    }
    for (size_t i = 0; i < item->blobs.len; i++) {
        const struct bag_blob *blob = &item->blobs.items[i];

        size += blob->size;
        if (check_blob_entry(blob, i > 0 && blob[-1].id == blob->id, &why))
            continue;
        ledger->settled[i] = true;
        report_item_info(ledger, path, blob, &why);
    }
    if (size != item->size) {
        error_set(&why, &FAULT_BAG_SIZE, "the item's ByteCount is not the sum over its blobs");
        error_numbers(&why, size, item->size);
        report_item_info(ledger, path, NULL, &why);
    }
    for (size_t i = 0; i < item->versions.len; i++) {
        const struct bag_version *version = &item->versions.items[i];

        if (!check_version(version, i > 0 ? version[-1].id : 0, &why))
            report_item_info(ledger, path, NULL, &why);
        check_slots(ledger, version, &unknown, path);
    }
    map_free(&unknown);
}

static bool read_description(struct bag_ledger *ledger, struct bag_member *member,
                             struct error *err)
{
    ledger->item.text = member->text;
    member->text = (struct buf){ 0 };
    if (!bag_item_parse(&ledger->item, err))
        return false;
    ledger->settled = mem_alloc(ledger->item.blobs.len, sizeof *ledger->settled, err);
    ledger->known = ledger->settled != NULL;
    return ledger->known;
}

static void forget_description(struct bag_ledger *ledger)
{
    bag_item_free(&ledger->item);
    free(ledger->settled);
    ledger->settled = NULL;
    ledger->known = ledger->slot_index.is_built = false;
}

static bool check_blob(const struct bag_package *p, const struct bag_member *member,
                       const struct bag_blob *blob, struct error *err)
{
    struct checksums sums = { .size = member->size };

    sums.digests[HASH_MD5] = bag_member_digest(p, member, HASH_MD5);
    sums.digests[HASH_SHA256] = bag_member_digest(p, member, HASH_SHA256);
    return bag_fetch_check(blob, &sums, err);
}

static void check_blobs(struct bag_ledger *ledger, struct bag_judge *j)
{
    const struct bag_package *p = j->package;
    struct error why;

    for (size_t i = 0; i < p->members.len; i++) {
        struct bag_member *member = &p->members.items[i];
        const struct bag_blob *blob = blob_at(ledger, member->path);

        if (member->role != MEMBER_PAYLOAD || member->blamed || member->keep)
            continue;
        if (!blob && !j->tags_only)
            bag_complain(j, SEVERITY_WARNING, member->path, &FAULT_BAG_STRAY,
                         "item-info.json places no blob here");
        else if (blob && !*settled(ledger, blob) && !check_blob(p, member, blob, &why))
            bag_blame(j, member, &why);
        if (blob)
            *settled(ledger, blob) = true;
    }
    for (size_t i = 0; i < ledger->item.blobs.len; i++) {
        const struct bag_blob *blob = &ledger->item.blobs.items[i];

        if (blob->bundle == ledger->bundle && !ledger->settled[i])
            bag_complain(j, SEVERITY_ERROR, bag_blob_path(blob->id).text, &FAULT_BAG_MISSING_BLOB,
                         "not in this bundle, where item-info.json places it");
    }
}

/* Believes the description only now that the manifests have vouched for it. */
static void check_description(struct bag_ledger *ledger, struct bag_judge *j,
                              struct bag_member *member, struct error *unparsed)
{
    if (member && (member->blamed || unparsed)) {
        forget_description(ledger);
        if (unparsed)
            bag_blame(j, member, unparsed);
    } else if (member) {
        bag_item_check(ledger, j->package->path.text);
    }
}

bool bag_ledger_judge(struct bag_ledger *ledger, struct bag_package *package, uint64_t number,
                      unsigned reading, struct error *err)
{
    struct bag_member *info = bag_package_find(package, SLICE(BAG_ITEM_INFO));
    struct path id = path_of(ledger->id);
    struct bag_judge j = {
        .package = package,
        .reporter = ledger->reporter,
        .item = ledger->id.len > 0 ? id.text : NULL,
        .bundle = number,
        .tags_only = reading & BAG_READ_TAGS_ONLY,
        .needs_item_info = ledger->id.len > 0 && reading & BAG_READ_NEWEST,
        .annotate = annotate,
        .context = ledger,
    };
    struct error why;
    bool parsed = true;

    ledger->bundle = number;
    if (reading & BAG_READ_NEWEST && info && info->keep && info->hashed)
        parsed = read_description(ledger, info, &why);
    if (!parsed)
        forget_description(ledger);
    if (!bag_judge(&j, err))
        return false;
    if (j.needs_item_info)
        check_description(ledger, &j, info, parsed ? NULL : &why);
    if (j.item && ledger->known)
        check_blobs(ledger, &j);
    return true;
}

void bag_ledger_write_off(struct bag_ledger *ledger, uint64_t number, struct error *what)
{
    if (what->fault == &FAULT_NOT_AN_ARCHIVE)
        what->fault = &FAULT_BAG_ZIP;
    bag_name_affected(ledger, NULL, number, what);
    if (error_is_damage(what))
        error_hint(what, HINT_RESTORE);
    report_error(ledger->reporter, NULL, what);
    for (size_t i = 0; i < ledger->item.blobs.len; i++)
        ledger->settled[i] |= ledger->item.blobs.items[i].bundle == number;
}

void bag_ledger_check_shelf(struct bag_ledger *ledger, const struct bag_store *store,
                            const struct bag_shelf *shelf)
{
    for (size_t i = 0; i < ledger->item.blobs.len; i++) {
        uint64_t number = ledger->item.blobs.items[i].bundle;
        struct error why;

        if (ledger->settled[i] || number == 0 || bag_shelf_bundle(shelf, number))
            continue;
        bag_bundle_is_missing(store, ledger->id, number, &why);
        bag_ledger_write_off(ledger, number, &why);
    }
}

bool bag_ledger_load(struct bag_ledger *ledger, const struct bag_store *store,
                     const struct bag_bundle *bundle, struct error *err)
{
    struct bag_package package = { 0 };
    struct bag_reader *reader = mem_alloc(1, sizeof *reader, err);
    bool ok = reader != NULL;

    if (ok && bag_package_open_zip(&package, &store->dir, bundle->path, BENDO_KINDS, err)) {
        for (size_t i = 0; i < package.members.len; i++) {
            if (package.members.items[i].keep)
                bag_read_alone(reader, &package, &package.members.items[i], false);
        }
        ok = interrupt_check(err) && bag_ledger_judge(ledger, &package, bundle->number,
                                                      BAG_READ_NEWEST | BAG_READ_TAGS_ONLY, err);
    } else if (ok) {
        bag_ledger_write_off(ledger, bundle->number, err);
    }
    if (reader)
        bag_reader_free(reader);
    free(reader);
    bag_package_close(&package);
    return ok;
}

void bag_ledger_reopen(struct bag_ledger *ledger)
{
    memset(ledger->settled, 0, ledger->item.blobs.len * sizeof *ledger->settled);
}

void bag_ledger_free(struct bag_ledger *ledger)
{
    forget_description(ledger);
    free(ledger->slot_index.uses.items);
    *ledger = (struct bag_ledger){ 0 };
}
