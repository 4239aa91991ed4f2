#include "blob.h"

#include <inttypes.h>

bool bag_bundle_open_path(struct bag_container *container, const struct bag_store *store,
                          const char *path, struct error *err)
{
    if (bag_container_open_zip(container, &store->dir, path, BENDO_HASHES, err))
        return true;
    if (err->fault == &FAULT_NOT_AN_ARCHIVE)
        err->fault = &FAULT_BAG_ZIP;
    return false;
}

bool bag_bundle_open(struct bag_container *container, const struct bag_store *store,
                     const struct bag_bundle_list *bundle_list, uint64_t number, struct error *err)
{
    const struct bag_bundle *bundle = bag_find_bundle(bundle_list, number);

    if (!bundle)
        return bag_bundle_is_missing(store, bundle_list->bundles->id, number, err);
    return bag_bundle_open_path(container, store, bundle->path, err);
}

bool bag_blob_open(struct zip_reader *in, const struct bag_container *container,
                   const struct bag_blob *blob, struct error *err)
{
    const struct bag_member *member =
        bag_container_find(container, slice_str(bag_blob_path(blob->id).text));

    if (!member)
        return error_set(err, &FAULT_BAG_MISSING_BLOB,
                         "not in this bundle, where item-info.json places it");
    return zip_reader_open(in, &container->zip, member->entry, err);
}

bool bag_blob_check(const struct bag_blob *blob, const struct checksums *sums, struct error *err)
{
    const struct digest *md5 = &sums->digests[HASH_MD5];
    const struct digest *sha256 = &sums->digests[HASH_SHA256];

    if ((sha256->len > 0 &&
         !digest_expect(&blob->sha256, sha256, &FAULT_BAG_BLOB_HASH,
                        "the content does not match its SHA256 in item-info.json", err)) ||
        (md5->len > 0 &&
         !digest_expect(&blob->md5, md5, &FAULT_BAG_BLOB_HASH,
                        "the content does not match its MD5 in item-info.json", err)))
        return false;
    if (sums->size == blob->size)
        return true;
    error_set(err, &FAULT_BAG_SIZE, "the size is not its ByteCount in item-info.json");
    return error_numbers(err, blob->size, sums->size);
}

static bool open_or_salvage(struct bag_copier *c, struct error *err)
{
    const char *path = c->container->path.text;
    struct error ignored;

    if (bag_blob_open(&c->in, c->container, c->blob, err))
        return true;
    if (!c->may_salvage || !error_is_damage(err))
        return false;
    if (strcmp(c->salvaged.path.text, dir_path(&DIR_CURRENT, path).text) != 0) {
        bag_container_close(&c->salvaged);
        bag_container_salvage_zip(&c->salvaged, &DIR_CURRENT, path, 0, &ignored);
    }
    if (!c->salvaged.is_salvaged || !bag_blob_open(&c->in, &c->salvaged, c->blob, &ignored))
        return false;
    c->has_salvaged = true;
    return true;
}

bool bag_copy_blob(void *copier, struct writer *out, struct error *err)
{
    struct bag_copier *c = copier;
    const struct checksum_stream stream = { .in = &c->in.reader,
                                            .copy = out,
                                            .kinds = HASH_BIT(HASH_SHA256) };
    struct checksums sums;

    if (open_or_salvage(c, err) &&
        checksum_one(&c->checksummer, &stream,
                     c->second_thread && c->blob->size >= THREADED_WRITER_LEAST, &sums, err)) {
        /* With the right SHA-256 the file is whole, whatever size its description gives. */
        sums.size = c->blob->size;
        if (bag_blob_check(c->blob, &sums, err))
            return true;
    }
    if (error_is_damage(err))
        error_wrap(err, "%s", bag_blob_path(c->blob->id).text);
    return error_at(err, c->container->path.text);
}

void bag_copier_free(struct bag_copier *copier)
{
    zip_reader_free(&copier->in);
    bag_container_close(&copier->salvaged);
    checksummer_free(&copier->checksummer);
}

bool bag_slot_is_deleted(struct slice slot, const struct bag_blob *blob, struct error *err)
{
    return error_set(err, &FAULT_BAG_DELETED,
                     "%.*s is blob %" PRIu64 ", which was deleted on %.10s", SLICE_ARGS(slot),
                     blob->id, instant_format(blob->deleted, 0).text);
}
