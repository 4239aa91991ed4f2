#include <inttypes.h>

#include "item_check.h"

static void report(struct bag_ledger *ledger, const char *path, const struct bag_blob *blob,
                   struct error *what)
{
    if (blob)
        error_wrap(what, "blob %" PRIu64, blob->id);
    error_wrap(what, BAG_ITEM_INFO);
    bag_name_affected(ledger, blob, 0, what);
    report_error(ledger->reporter, path, what);
}

static bool check_blob(const struct bag_blob *blob, bool repeated, struct error *err)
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
            report(ledger, path, &phantom, &why);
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
        report(ledger, path, NULL, &why);
    }
    for (size_t i = 0; i < item->blobs.len; i++) {
        const struct bag_blob *blob = &item->blobs.items[i];

        size += blob->size;
        if (check_blob(blob, i > 0 && blob[-1].id == blob->id, &why))
            continue;
        ledger->settled[i] = true;
        report(ledger, path, blob, &why);
    }
    if (size != item->size) {
        error_set(&why, &FAULT_BAG_SIZE, "the item's ByteCount is not the sum over its blobs");
        error_numbers(&why, size, item->size);
        report(ledger, path, NULL, &why);
    }
    for (size_t i = 0; i < item->versions.len; i++) {
        const struct bag_version *version = &item->versions.items[i];

        if (!check_version(version, i > 0 ? version[-1].id : 0, &why))
            report(ledger, path, NULL, &why);
        check_slots(ledger, version, &unknown, path);
    }
    map_free(&unknown);
}
