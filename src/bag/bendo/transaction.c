#include "transaction.h"

#include <inttypes.h>
#include <stdlib.h>

#include "blob.h"
#include "item_info.h"

static const struct {
    const char *name;
    enum hash_kind kind;
} MANIFESTS[] = { { "manifest-md5.txt", HASH_MD5 }, { "manifest-sha256.txt", HASH_SHA256 } };

static bool check_options(const struct bag_edit_options *options, bool create, struct error *err)
{
    if (!utf8_is_valid(slice_str(options->creator)) || !utf8_is_valid(slice_str(options->note)))
        return error_set(err, &FAULT_USAGE, "the creator and the note must be UTF-8");
    /* An item that Bendo made may have an id that we would not choose, but not one with a slash. */
    return (!create && !strchr(options->item, '/')) || bag_check_id(options->item, err);
}

static bool lock_item(struct bag_edit *e, bool create, struct error *err)
{
    struct dir top = { 0 };
    struct buf place = { 0 };
    bool ok = (create ? dir_create : dir_open_archive)(&top, e->options->store, err);

    buf_printf(&place, "%s/" BAG_SCRATCH "/%s.new", top.path.text, e->options->item);
    ok = ok && buf_check(&place, err) && staged_dir_claim(&e->workspace, place.data, err);
    buf_free(&place);
    dir_close(&top);
    return ok;
}

/* Old bundles are not read, since they may be on tape; but the listing shows one that is too short.
 */
static bool check_lengths(struct bag_edit *e, struct error *err)
{
    const struct bag_item *item = &e->ledger.item;
    uint64_t *held = mem_alloc(e->shelf->count, sizeof *held, err);
    struct error why;

    for (size_t i = 0; held && i < item->blobs.len; i++) {
        const struct bag_bundle *bundle = bag_shelf_bundle(e->shelf, item->blobs.items[i].bundle);

        if (bundle)
            held[bundle - e->shelf->bundles] += item->blobs.items[i].size + 1;
    }
    for (size_t i = 0; held && i < e->shelf->count; i++) {
        const struct bag_bundle *bundle = &e->shelf->bundles[i];
        struct bag_package package = { 0 };

        if (bundle->size < held[i] &&
            !bag_fetch_bundle(&package, &e->store, e->shelf, bundle->number, &why))
            bag_ledger_write_off(&e->ledger, bundle->number, &why);
        bag_package_close(&package);
    }

    bool ok = held != NULL;
    free(held);
    return ok;
}

bool bag_edit_open(struct bag_edit *e, const struct bag_edit_options *options, bool create,
                   struct reporter *reporter, struct bag_edit_result *result, struct error *err)
{
    struct bag_item *item = &e->ledger.item;

    e->options = options;
    e->result = result;
    e->ledger = (struct bag_ledger){ .id = slice_str(options->item), .reporter = reporter };
    if (!check_options(options, create, err) || !lock_item(e, create, err) ||
        !bag_store_open(&e->store, options->store, options->item, reporter, err))
        return false;

    e->shelf = bag_store_shelf(&e->store, e->ledger.id);
    e->first = e->number = e->shelf ? bag_shelf_newest(e->shelf)->number + 1 : 1;
    if (!e->shelf) {
        buf_add(&item->id, e->ledger.id);
        return create ? buf_check(&item->id, err) : bag_no_such_item(&e->store, options->item, err);
    }
    if (!bag_ledger_load(&e->ledger, &e->store, bag_shelf_newest(e->shelf), err))
        return false;
    if (e->ledger.known)
        bag_ledger_check_shelf(&e->ledger, &e->store, e->shelf);
    if (!check_lengths(e, err))
        return false;
    if (item->versions.len == 0)
        return true;
    return bag_version_slots(&item->versions.items[item->versions.len - 1], &e->slots, err);
}

void bag_edit_close(struct bag_edit *e)
{
    checksummer_free(&e->checksummer);
    zip_writer_free(&e->zip);
    buf_free(&e->name);
    for (size_t i = 0; i < COUNT_OF(e->manifests); i++)
        buf_free(&e->manifests[i]);
    map_free(&e->slots);
    bag_ledger_free(&e->ledger);
    bag_store_close(&e->store);
    staged_dir_discard(&e->workspace);
}

struct path bag_edit_name(const struct bag_edit *e, uint64_t number)
{
    return path_of(slice_str(path_base(bag_bundle_path(e->ledger.id, number).text)));
}

/* Good until the next call. */
static struct slice entry_name(struct bag_edit *e, const char *path)
{
    buf_clear(&e->name);
    buf_printf(&e->name, "%s/%s", e->options->item, path);
    e->zip.directory.failed |= e->name.failed;
    return buf_slice(&e->name);
}

static void list(struct buf *manifest, const struct digest *digest, const char *path)
{
    buf_printf(manifest, "%s  %s\n", digest_hex(digest).text, path);
}

static void list_payload(struct bag_edit *e, const char *path, const struct checksums *sums)
{
    for (size_t i = 0; i < COUNT_OF(MANIFESTS); i++)
        list(&e->manifests[i], &sums->digests[MANIFESTS[i].kind], path);
    e->payload_bytes += sums->size;
    e->payload_files++;
}

/* Lists the file in `tag_manifest`, or as payload if that is NULL. */
static bool add_text(struct bag_edit *e, const char *path, const struct buf *text,
                     struct buf *tag_manifest, struct error *err)
{
    struct memory_reader in = memory_reader(buf_slice(text), NULL);
    struct checksums sums;

    if (!buf_check(text, err) ||
        !checksum_one(&e->checksummer, &(struct checksum_stream){ &in.reader, NULL, BENDO_KINDS },
                      false, &sums, err) ||
        !zip_writer_add(&e->zip, entry_name(e, path), buf_slice(text), sums.crc, err))
        return false;
    if (tag_manifest)
        list(tag_manifest, &sums.digests[HASH_MD5], path);
    else
        list_payload(e, path, &sums);
    return true;
}

static void write_tags(const struct bag_edit *e, struct buf *out)
{
    static const char *const units[] = { "Bytes", "KB", "MB", "GB", "TB" };
    uint64_t size = e->payload_bytes;
    size_t unit = 0;

    for (; size >= 1000 && unit + 1 < COUNT_OF(units); unit++)
        size /= 1000;
    buf_printf(out, "Bendo-Identifier: %s\n", e->options->item);
    buf_printf(out, "Bendo-Bundle-Sequence: %" PRIu64 "\n", e->number);
    buf_printf(out, "External-Identifier: %s-%04" PRIu64 "\n", e->options->item, e->number);
    buf_printf(out, "Bagging-Date: %.10s\n", instant_format(instant_now(), 0).text);
    buf_printf(out, "Bag-Size: %" PRIu64 " %s\n", size, units[unit]);
    buf_printf(out, "Payload-Oxum: %" PRIu64 ".%" PRIu64 "\n", e->payload_bytes, e->payload_files);
}

static bool add_tag_files(struct bag_edit *e, struct buf *text, struct error *err)
{
    struct buf tag_manifest = { 0 };

    buf_clear(text);
    buf_add_str(text, "BagIt-Version: 0.97\nTag-File-Character-Encoding: UTF-8\n");
    bool ok = add_text(e, BAG_DECLARATION, text, &tag_manifest, err);

    buf_clear(text);
    write_tags(e, text);
    ok = ok && add_text(e, "bag-info.txt", text, &tag_manifest, err);
    for (size_t i = 0; i < COUNT_OF(MANIFESTS); i++)
        ok = ok && add_text(e, MANIFESTS[i].name, &e->manifests[i], &tag_manifest, err);
    ok = ok && add_text(e, "tagmanifest-md5.txt", &tag_manifest, text, err);
    buf_free(&tag_manifest);
    return ok;
}

/* Nothing may be written that could not be read again. */
static bool check_size(const struct bag_edit *e, const struct buf *description, struct error *err)
{
    const size_t other_tags = 1 << 16;

    if (description->len + e->manifests[0].len + e->manifests[1].len + other_tags <= BAG_TAGS_MAX &&
        e->zip.directory.len + other_tags <= BAG_DIRECTORY_MAX)
        return true;
    error_set(err, &FAULT_USAGE, "the item's description would pass the limit of %d bytes",
              BAG_TAGS_MAX);
    return error_hint(err, "divide the files among several items.");
}

static bool close_bundle(struct bag_edit *e, const struct map *slots, struct error *err)
{
    const struct bag_change change = { e->options->creator, e->options->note, e->number, slots };
    struct buf text = { 0 };
    bool ok = bag_item_write(&e->ledger.item, &change, &text, err);

    ok = ok && check_size(e, &text, err);
    ok = ok && add_text(e, BAG_ITEM_INFO, &text, NULL, err);
    ok = ok && add_tag_files(e, &text, err);
    ok = ok && zip_writer_finish(&e->zip, err);
    buf_free(&text);
    e->number++;
    return ok;
}

static bool open_bundle(struct bag_edit *e, struct error *err)
{
    e->payload_bytes = e->payload_files = 0;
    for (size_t i = 0; i < COUNT_OF(e->manifests); i++)
        buf_clear(&e->manifests[i]);
    return zip_writer_open(&e->zip, &e->workspace.dir, bag_edit_name(e, e->number).text,
                           instant_now(), err);
}

bool bag_edit_make_room(struct bag_edit *e, struct error *err)
{
    if (!e->zip.file.is_open)
        return open_bundle(e, err);
    if (e->payload_bytes < e->options->bundle_size)
        return true;
    return close_bundle(e, NULL, err) && open_bundle(e, err);
}

static void note_blob(struct bag_edit *e, struct bag_blob *blob, const struct checksums *sums)
{
    list_payload(e, bag_blob_path(blob->id).text, sums);
    blob->bundle = e->number;
    blob->changed = true;
    e->result->blobs++;
    e->result->bytes += sums->size;
}

bool bag_edit_add(struct bag_edit *e, struct bag_blob *blob, struct slice data,
                  const struct checksums *sums, struct error *err)
{
    note_blob(e, blob, sums);
    return zip_writer_add(&e->zip, entry_name(e, bag_blob_path(blob->id).text), data, sums->crc,
                          err);
}

bool bag_edit_stream(struct bag_edit *e, uint64_t id, struct reader *in, uint64_t size,
                     struct checksums *sums, struct error *err)
{
    const struct checksum_stream stream = { in, &e->zip.file.writer, BENDO_KINDS };

    return zip_writer_begin(&e->zip, entry_name(e, bag_blob_path(id).text), size, err) &&
           checksum_one(&e->checksummer, &stream,
                        e->options->jobs > 1 && size >= THREADED_WRITER_LEAST, sums, err);
}

bool bag_edit_keep(struct bag_edit *e, struct bag_blob *blob, const struct checksums *sums,
                   struct error *err)
{
    note_blob(e, blob, sums);
    return zip_writer_end(&e->zip, entry_name(e, bag_blob_path(blob->id).text), sums->size,
                          sums->crc, err);
}

bool bag_edit_take_back(struct bag_edit *e, struct error *err)
{
    return zip_writer_cancel(&e->zip, err);
}

bool bag_edit_finish(struct bag_edit *e, struct error *err)
{
    if (!e->zip.file.is_open && !open_bundle(e, err))
        return false;
    return close_bundle(e, &e->slots, err);
}

bool bag_edit_publish(struct bag_edit *e, struct error *err)
{
    for (uint64_t number = e->first; number < e->number; number++) {
        struct path path = dir_path(&e->store.dir, bag_bundle_path(e->ledger.id, number).text);
        const char *name = path_base(path.text);
        struct dir home = { 0 };
        bool ok = dir_create(&home, path_parent(path.text).text, err);

        ok = ok && staged_rename(&e->workspace.dir, name, &home, name, STAGED_NEW, err);
        ok = ok && dir_sync(&home, err);
        dir_close(&home);
        if (!ok)
            return false;
        e->result->bundles++;
    }
    e->result->version = bag_item_next_version(&e->ledger.item);
    return true;
}
