#include "item_reader.h"

#include <inttypes.h>

bool bag_open_item(struct bag_opened *o, const struct bag_read_options *options, bool fall_back,
                   struct reporter *reporter, struct error *err)
{
    o->ledger = (struct bag_ledger){ .id = slice_str(options->item), .reporter = reporter };
    if (!bag_store_open(&o->store, options->store, options->item, reporter, err))
        return false;
    o->shelf = bag_store_shelf(&o->store, o->ledger.id);
    if (!o->shelf)
        return bag_no_such_item(&o->store, options->item, err);

    for (size_t i = o->shelf->count; i-- > 0;) {
        const struct bag_bundle *bundle = &o->shelf->bundles[i];

        if (!bag_ledger_load(&o->ledger, &o->store, bundle, err))
            return false;
        if (o->ledger.known && bundle != bag_shelf_newest(o->shelf))
            report_warning(reporter, &FAULT_BAG_ITEM_INFO,
                           dir_path(&o->store.dir, bundle->path).text,
                           "going by this older description, which lacks the latest versions");
        if (o->ledger.known || !fall_back)
            break;
    }
    return true;
}

void bag_close_item(struct bag_opened *o)
{
    bag_ledger_free(&o->ledger);
    bag_store_close(&o->store);
}

bool bag_copy_blob(void *copier, struct writer *out, struct error *err)
{
    struct bag_copier *c = copier;
    const struct checksum_stream stream = { &c->in.reader, out, HASH_BIT(HASH_SHA256) };
    struct checksums sums;

    if (bag_fetch_open(&c->in, c->package, c->blob, err) &&
        checksum_one(&c->checksummer, &stream,
                     c->second_thread && c->blob->size >= THREADED_WRITER_LEAST, &sums, err)) {
        /* With the right SHA-256 the file is whole, whatever size its description gives. */
        sums.size = c->blob->size;
        if (bag_fetch_check(c->blob, &sums, err))
            return true;
    }
    if (error_is_damage(err))
        error_wrap(err, "%s", bag_blob_path(c->blob->id).text);
    return error_at(err, c->package->path.text);
}

void bag_copier_free(struct bag_copier *copier)
{
    zip_reader_free(&copier->in);
    checksummer_free(&copier->checksummer);
}

bool bag_slot_is_deleted(struct slice slot, const struct bag_blob *blob, struct error *err)
{
    return error_set(err, &FAULT_BAG_DELETED,
                     "%.*s is blob %" PRIu64 ", which was deleted on %.10s", SLICE_ARGS(slot),
                     blob->id, instant_format(blob->deleted, 0).text);
}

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
    struct bag_opened o = { 0 };
    struct bag_package package = { 0 };
    struct bag_copier copier = { .package = &package, .second_thread = options->jobs > 1 };
    bool ok = bag_open_item(&o, options, options->version > 0, reporter, err);

    if (ok && o.ledger.known)
        ok = ((copier.blob = find_slot(&o.ledger.item, options->version, slot, err)) &&
              bag_fetch_bundle(&package, &o.store, o.shelf, copier.blob->bundle, err) &&
              bag_copy_blob(&copier, NULL, err) && bag_copy_blob(&copier, out, err)) ||
             error_at(err, options->store);
    bag_copier_free(&copier);
    bag_package_close(&package);
    bag_close_item(&o);
    return ok;
}

bool bag_describe(const struct bag_read_options *options, struct reporter *reporter,
                  struct bag_item *item, struct error *err)
{
    struct bag_opened o = { 0 };
    bool ok = bag_open_item(&o, options, true, reporter, err);

    *item = o.ledger.item;
    o.ledger.item = (struct bag_item){ 0 };
    bag_close_item(&o);
    return ok;
}

bool bag_list(const char *store, void (*visit)(void *context, const struct bag_listed *item),
              void *context, struct reporter *reporter, struct error *err)
{
    struct bag_store listing = { 0 };
    bool ok = bag_store_open(&listing, store, NULL, reporter, err) &&
              (listing.shelves.len > 0 || bag_not_a_store(&listing, err));

    for (size_t i = 0; ok && i < listing.shelves.len; i++) {
        const struct bag_shelf *shelf = &listing.shelves.items[i];
        struct path id = path_of(shelf->bundles->id);
        struct bag_listed item = { id.text, shelf->count, bag_shelf_newest(shelf)->number, 0 };

        for (size_t k = 0; k < shelf->count; k++)
            item.bytes += shelf->bundles[k].size;
        visit(context, &item);
    }
    bag_store_close(&listing);
    return ok;
}
