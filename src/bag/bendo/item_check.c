#include "item_check.h"

#include <inttypes.h>
#include <stdlib.h>

#include "../bagit/validate.h"
#include "../container/member_read.h"
#include "archivist/core/work/interrupt.h"
#include "blob.h"
#include "item_info.h"

#define HINT_RESTORE "'archivist repair STORE --from COPY' mends this bundle from another copy."

static bool *accounted_for(const struct bag_item_check *check, const struct bag_blob *blob)
{
    return &check->accounted_for[blob - check->item.blobs.items];
}

/* The blob of which `path` in the bundle being checked is the copy that counts, or NULL. */
static const struct bag_blob *blob_at(const struct bag_item_check *check, const char *path)
{
    uint64_t id;
    const struct bag_blob *blob =
        check->known && path && bag_blob_id(path, &id) ? bag_item_blob(&check->item, id) : NULL;

    return blob && (blob->bundle == check->bundle || check->bundle == 0) ? blob : NULL;
}

void bag_name_affected(struct bag_item_check *check, const struct bag_blob *blob, uint64_t bundle,
                       struct error *what)
{
    struct slice id = check->id.len > 0 ? check->id : buf_slice(&check->item.id);

    if (id.len > 0)
        error_suffix(what, "; affects item %.*s", SLICE_ARGS(id));
    if (check->known && (blob || bundle != 0))
        bag_name_affected_files(&check->slot_index, &check->item, blob, bundle, what);
}

static void annotate(void *context, const char *path, enum severity severity, struct error *what)
{
    struct bag_item_check *check = context;
    const struct bag_blob *blob = blob_at(check, path);

    if (severity != SEVERITY_ERROR)
        return;
    bag_name_affected(check, blob, 0, what);
    if (blob)
        *accounted_for(check, blob) = true;
    if (check->id.len > 0 && error_is_damage(what) && !what->hint)
        error_hint(what, HINT_RESTORE);
}

static void report_item_info(struct bag_item_check *check, const char *path,
                             const struct bag_blob *blob, struct error *what)
{
    if (blob)
        error_wrap(what, "blob %" PRIu64, blob->id);
    error_wrap(what, BAG_ITEM_INFO);
    bag_name_affected(check, blob, 0, what);
    report_error(check->reporter, path, what);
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

static void check_slots(struct bag_item_check *check, const struct bag_version *version,
                        struct map *unknown, const char *path)
{
    struct json name;
    struct json value;
    struct error why;

    for (struct json_iter iter = json_iterate(version->slots); json_next(&iter, &name, &value);) {
        struct bag_blob unknown_blob = { 0 };
        bool is_new = true;

        json_u64(value, &unknown_blob.id);
        if (bag_item_blob(&check->item, unknown_blob.id))
            continue;
        map_insert(unknown, value.text, &is_new, &why); /* failing, it only repeats a finding */
        error_set(&why, &FAULT_BAG_UNKNOWN_BLOB, "a slot names it, but it is not among the Blobs");
        if (is_new)
            report_item_info(check, path, &unknown_blob, &why);
    }
}

void bag_check_item_info(struct bag_item_check *check, const char *path)
{
    const struct bag_item *item = &check->item;
    struct map unknown = { 0 };
    uint64_t size = 0;
    struct error why;

    if (!slice_equal(buf_slice(&item->id), check->id)) {
        error_set(&why, &FAULT_BAG_ITEM_ID, "the ItemID is \"%s\", not the one in the file's name",
                  buf_str(&item->id));
        report_item_info(check, path, NULL, &why);
    }
    for (size_t i = 0; i < item->blobs.len; i++) {
        const struct bag_blob *blob = &item->blobs.items[i];

        size += blob->size;
        if (check_blob_entry(blob, i > 0 && blob[-1].id == blob->id, &why))
            continue;
        check->accounted_for[i] = true;
        report_item_info(check, path, blob, &why);
    }
    if (size != item->size) {
        error_set(&why, &FAULT_BAG_SIZE, "the item's ByteCount is not the sum over its blobs");
        error_numbers(&why, size, item->size);
        report_item_info(check, path, NULL, &why);
    }
    for (size_t i = 0; i < item->versions.len; i++) {
        const struct bag_version *version = &item->versions.items[i];

        if (!check_version(version, i > 0 ? version[-1].id : 0, &why))
            report_item_info(check, path, NULL, &why);
        check_slots(check, version, &unknown, path);
    }
    map_free(&unknown);
}

bool bag_item_is_consistent(const struct bag_item *item, struct slice id)
{
    struct reporter silent = reporter_silent();
    struct bag_item_check check = { .id = id, .reporter = &silent, .item = *item };
    struct error ignored;

    check.accounted_for = mem_alloc(item->blobs.len, sizeof *check.accounted_for, &ignored);
    if (!check.accounted_for)
        return false;
    bag_check_item_info(&check, "");
    free(check.accounted_for);
    return silent.errors == 0;
}

static bool parse_item_info(struct bag_item_check *check, struct bag_member *member,
                            struct error *err)
{
    check->item.text = member->text;
    member->text = (struct buf){ 0 };
    if (!bag_item_parse(&check->item, err))
        return false;
    check->accounted_for = mem_alloc(check->item.blobs.len, sizeof *check->accounted_for, err);
    check->known = check->accounted_for != NULL;
    return check->known;
}

static void drop_item_info(struct bag_item_check *check)
{
    bag_item_free(&check->item);
    free(check->accounted_for);
    check->accounted_for = NULL;
    check->known = check->slot_index.is_built = false;
}

static bool check_blob(const struct bag_container *c, const struct bag_member *member,
                       const struct bag_blob *blob, struct error *err)
{
    struct checksums sums = { .size = member->size };

    sums.digests[HASH_MD5] = bag_member_digest(c, member, HASH_MD5);
    sums.digests[HASH_SHA256] = bag_member_digest(c, member, HASH_SHA256);
    return bag_blob_check(blob, &sums, err);
}

static void check_blobs(struct bag_item_check *check, struct bag_validation *v)
{
    const struct bag_container *c = v->container;
    struct error why;

    for (size_t i = 0; i < c->members.len; i++) {
        struct bag_member *member = &c->members.items[i];
        const struct bag_blob *blob = blob_at(check, member->path);

        if (member->role != MEMBER_PAYLOAD || member->has_error || member->keep)
            continue;
        if (!blob && !v->tags_only)
            bag_report_message(v, SEVERITY_WARNING, member->path, &FAULT_BAG_STRAY,
                               "item-info.json places no blob here");
        else if (blob && !*accounted_for(check, blob) && !check_blob(c, member, blob, &why))
            bag_report_member(v, member, &why);
        if (blob)
            *accounted_for(check, blob) = true;
    }
    for (size_t i = 0; i < check->item.blobs.len; i++) {
        const struct bag_blob *blob = &check->item.blobs.items[i];

        if (blob->bundle == check->bundle && !check->accounted_for[i])
            bag_report_message(v, SEVERITY_ERROR, bag_blob_path(blob->id).text,
                               &FAULT_BAG_MISSING_BLOB,
                               "not in this bundle, where item-info.json places it");
    }
}

/* Trusts item-info.json only now that it has matched the manifests. */
static void accept_item_info(struct bag_item_check *check, struct bag_validation *v,
                             struct bag_member *member, struct error *unparsed)
{
    if (member && (member->has_error || unparsed)) {
        drop_item_info(check);
        if (unparsed)
            bag_report_member(v, member, unparsed);
    } else if (member) {
        bag_check_item_info(check, v->container->path.text);
    }
}

bool bag_check_bundle(struct bag_item_check *check, struct bag_container *container,
                      uint64_t number, unsigned reading, struct error *err)
{
    struct bag_member *info = bag_container_find(container, SLICE(BAG_ITEM_INFO));
    struct path id = path_of(check->id);
    struct bag_validation v = {
        .container = container,
        .reporter = check->reporter,
        .item = check->id.len > 0 ? id.text : NULL,
        .bundle = number,
        .tags_only = reading & BAG_READ_TAGS_ONLY,
        .needs_item_info = check->id.len > 0 && reading & BAG_READ_NEWEST,
        .annotate = annotate,
        .context = check,
    };
    struct error why;
    bool parsed = true;

    check->bundle = number;
    if (reading & BAG_READ_NEWEST && info && info->keep && info->hashed)
        parsed = parse_item_info(check, info, &why);
    if (!parsed)
        drop_item_info(check);
    if (!bag_validate(&v, err))
        return false;
    if (v.needs_item_info)
        accept_item_info(check, &v, info, parsed ? NULL : &why);
    if (v.item && check->known)
        check_blobs(check, &v);
    return true;
}

void bag_report_unusable_bundle(struct bag_item_check *check, uint64_t number, struct error *what)
{
    if (what->fault == &FAULT_NOT_AN_ARCHIVE)
        what->fault = &FAULT_BAG_ZIP;
    bag_name_affected(check, NULL, number, what);
    if (error_is_damage(what))
        error_hint(what, HINT_RESTORE);
    report_error(check->reporter, NULL, what);
    for (size_t i = 0; i < check->item.blobs.len; i++)
        check->accounted_for[i] |= check->item.blobs.items[i].bundle == number;
}

void bag_report_missing_bundles(struct bag_item_check *check, const struct bag_store *store,
                                const struct bag_bundle_list *bundle_list)
{
    for (size_t i = 0; i < check->item.blobs.len; i++) {
        uint64_t number = check->item.blobs.items[i].bundle;
        struct error why;

        if (check->accounted_for[i] || number == 0 || bag_find_bundle(bundle_list, number))
            continue;
        bag_bundle_is_missing(store, check->id, number, &why);
        bag_report_unusable_bundle(check, number, &why);
    }
}

static void report_salvage(struct bag_item_check *check, uint64_t number, struct error *what)
{
    if (check->salvaged[0] == number || check->salvaged[1] == number)
        return;
    check->salvaged[check->salvaged[0] != 0] = number;
    error_suffix(what, "; its entries were salvaged");
    error_hint(what, "'archivist repair STORE' rebuilds the directory.");
    report_error(check->reporter, NULL, what);
}

void bag_report_salvage(struct bag_item_check *check, const struct bag_container *container,
                        uint64_t number)
{
    struct error what;

    error_set(&what, &FAULT_BAG_ZIP, "damaged zip: the directory and the headers do not agree");
    error_at(&what, container->path.text);
    report_salvage(check, number, &what);
}

static bool leads_to_description(const struct bag_container *container)
{
    const struct bag_member *info = bag_container_find(container, SLICE(BAG_ITEM_INFO));
    struct buf header = { 0 };
    struct error ignored;
    bool leads =
        info && zip_find_data(&container->zip, info->entry, &header, &(uint64_t){ 0 }, &ignored);

    buf_free(&header);
    return leads;
}

bool bag_item_open_bundle(struct bag_item_check *check, const struct bag_store *store,
                          const struct bag_bundle *bundle, struct bag_container *container,
                          struct error *err)
{
    bool opened = bag_bundle_open_path(container, store, bundle->path, err);
    struct error why;

    if (!check->may_salvage ||
        (opened ? check->known || leads_to_description(container) : !error_is_damage(err)))
        return opened;
    bag_container_close(container);
    if (!bag_container_salvage_zip(container, &store->dir, bundle->path, BENDO_HASHES,
                                   opened ? err : &why))
        return false;
    if (!opened && container->members.len == 0)
        return false;
    if (!opened)
        report_salvage(check, bundle->number, err);
    else if (container->is_salvaged)
        bag_report_salvage(check, container, bundle->number);
    return true;
}

bool bag_load_item_info(struct bag_item_check *check, const struct bag_store *store,
                        const struct bag_bundle *bundle, struct error *err)
{
    struct bag_container container = { 0 };
    struct bag_member_reader *reader = mem_alloc(1, sizeof *reader, err);
    bool ok = reader != NULL;

    if (ok && bag_item_open_bundle(check, store, bundle, &container, err)) {
        for (size_t i = 0; i < container.members.len; i++) {
            if (container.members.items[i].keep)
                bag_read_alone(reader, &container, &container.members.items[i], false);
        }
        ok = interrupt_check(err) && bag_check_bundle(check, &container, bundle->number,
                                                      BAG_READ_NEWEST | BAG_READ_TAGS_ONLY, err);
    } else if (ok) {
        bag_report_unusable_bundle(check, bundle->number, err);
    }
    if (reader)
        bag_member_reader_free(reader);
    free(reader);
    bag_container_close(&container);
    return ok;
}

bool bag_item_check_accept_changes(struct bag_item_check *check, struct error *err)
{
    const struct bag_item *item = &check->item;

    free(check->accounted_for);
    check->accounted_for = mem_alloc(item->blobs.len, sizeof *check->accounted_for, err);
    if (!check->accounted_for)
        return false;
    for (size_t i = 0; i < item->blobs.len; i++)
        check->accounted_for[i] = item->blobs.items[i].changed;
    return true;
}

void bag_item_check_restart(struct bag_item_check *check)
{
    memset(check->accounted_for, 0, check->item.blobs.len * sizeof *check->accounted_for);
}

void bag_item_check_free(struct bag_item_check *check)
{
    drop_item_info(check);
    free(check->slot_index.uses.items);
    *check = (struct bag_item_check){ 0 };
}
