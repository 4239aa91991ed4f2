#include "archivist/bag/bendo/read.h"

#include <inttypes.h>

#include "blob.h"
#include "item_reader.h"

static const struct bag_blob *find_slot(const struct bag_item *item, uint64_t version_id,
                                        const char *slot, struct error *err)
{
    const struct bag_version *version = bag_item_version(item, version_id, err);
    const struct bag_blob *blob = NULL;
    struct map slots = { 0 };

    if (version && bag_version_slots(version, &slots, err)) {
        const uint64_t *id = map_find(&slots, slice_str(slot));

        if (!id)
            error_set(err, &FAULT_NOT_FOUND, "version %" PRIu64 " of item %s has no slot %s",
                      version->id, buf_str(&item->id), slot);
        else if (!(blob = bag_item_blob(item, *id)))
            error_set(err, &FAULT_BAG_UNKNOWN_BLOB, "%s names no blob", slot);
        else if (blob->is_deleted && !bag_slot_is_deleted(slice_str(slot), blob, err))
            blob = NULL;
    }
    map_free(&slots);
    return blob;
}

bool bag_cat(const struct bag_read_options *options, const char *slot, struct writer *out,
             struct reporter *reporter, struct error *err)
{
    struct bag_item_reader r = { 0 };
    struct bag_container container = { 0 };
    struct bag_copier copier = { .container = &container,
                                 .second_thread = options->jobs > 1,
                                 .may_salvage = true };
    bool ok = bag_item_reader_open(&r, options->store, options->item, options->version > 0,
                                   reporter, err);

    if (ok && r.check.known) {
        copier.blob = find_slot(&r.check.item, options->version, slot, err);
        ok = copier.blob && bag_item_reader_open_bundle(&r, copier.blob->bundle, &container, err);
        ok = ok && bag_copy_blob(&copier, NULL, err); /* check all of it before writing any */
        ok = ok && bag_copy_blob(&copier, out, err);
        if (ok && copier.has_salvaged)
            bag_report_salvage(&r.check, &container, copier.blob->bundle);
        if (!ok)
            error_at(err, options->store);
    }
    bag_copier_free(&copier);
    bag_container_close(&container);
    bag_item_reader_close(&r);
    return ok;
}

bool bag_read_item_info(const struct bag_read_options *options, struct reporter *reporter,
                        struct bag_item *item, struct error *err)
{
    struct bag_item_reader r = { 0 };
    bool ok = bag_item_reader_open(&r, options->store, options->item, true, reporter, err);

    *item = r.check.item;
    r.check.item = (struct bag_item){ 0 };
    bag_item_reader_close(&r);
    return ok;
}

bool bag_list(const char *store, void (*visit)(void *context, const struct bag_item_summary *item),
              void *context, struct reporter *reporter, struct error *err)
{
    struct bag_store listing = { 0 };
    bool ok = bag_store_open(&listing, store, NULL, reporter, err);

    if (ok && listing.bundle_lists.len == 0)
        ok = bag_not_a_store(&listing, err);
    for (size_t i = 0; ok && i < listing.bundle_lists.len; i++) {
        const struct bag_bundle_list *bundle_list = &listing.bundle_lists.items[i];
        struct path id = path_of(bundle_list->bundles->id);
        struct bag_item_summary item = { id.text, bundle_list->count,
                                         bag_newest_bundle(bundle_list)->number, 0 };

        for (size_t k = 0; k < bundle_list->count; k++)
            item.bytes += bundle_list->bundles[k].size;
        bag_warn_of_misplaced(&listing, bundle_list, reporter);
        visit(context, &item);
    }
    bag_store_close(&listing);
    return ok;
}
