#include "transaction.h"

#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

#include "../container/zip_check.h"
#include "archivist/core/fs/medium.h"
#include "archivist/core/stream/text.h"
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

static bool lock_item(struct bag_transaction *t, bool create, struct error *err)
{
    struct dir top = { 0 };
    struct buf place = { 0 };
    bool is_new = access(t->options->store, F_OK) != 0;
    bool ok = (create ? dir_create : dir_open_archive)(&top, t->options->store, err);

    if (ok && is_new)
        ok = privacy_apply(&t->privacy, top.fd, top.path.text, err);
    buf_printf(&place, "%s/" BAG_SCRATCH "/%s.new", top.path.text, t->options->item);
    ok = ok && buf_check(&place, err) && staged_dir_claim(&t->workspace, place.data, err);
    buf_free(&place);
    dir_close(&top);
    return ok;
}

static bool use_medium(struct bag_transaction *t, struct error *err)
{
    t->medium = medium_new(&(struct medium_options){ 0 }, err);
    t->store.dir.medium = t->medium;
    t->workspace.dir.medium = t->medium;
    return t->medium != NULL;
}

static bool list_bundles(struct bag_transaction *t, enum bag_edit edit, struct error *err)
{
    const struct bag_edit_options *options = t->options;

    if (edit == BAG_EDIT_DELETE)
        return bag_store_search(&t->store, options->store, options->item, t->check.reporter, err);
    return bag_store_open(&t->store, options->store, options->item, t->check.reporter, err);
}

/* Old bundles are not read, since they may be on tape; but the listing shows one that is too short.
 */
static bool check_lengths(struct bag_transaction *t, struct error *err)
{
    const struct bag_item *item = &t->check.item;
    uint64_t *least_size = mem_alloc(t->bundle_list->count, sizeof *least_size, err);
    struct error why;

    for (size_t i = 0; least_size && i < item->blobs.len; i++) {
        const struct bag_bundle *bundle =
            bag_find_bundle(t->bundle_list, item->blobs.items[i].bundle);

        if (bundle)
            least_size[bundle - t->bundle_list->bundles] += item->blobs.items[i].size + 1;
    }
    for (size_t i = 0; least_size && i < t->bundle_list->count; i++) {
        const struct bag_bundle *bundle = &t->bundle_list->bundles[i];
        struct bag_container container = { 0 };

        if (bundle->size < least_size[i] &&
            !bag_bundle_open(&container, &t->store, t->bundle_list, bundle->number, &why))
            bag_report_unusable_bundle(&t->check, bundle->number, &why);
        bag_container_close(&container);
    }

    bool ok = least_size != NULL;
    free(least_size);
    return ok;
}

bool bag_transaction_report_losses(struct bag_transaction *t, struct error *err)
{
    if (!t->bundle_list)
        return true;
    if (!bag_item_check_accept_changes(&t->check, err))
        return false;
    bag_report_missing_bundles(&t->check, &t->store, t->bundle_list);
    return check_lengths(t, err);
}

/* A new bundle repeats the names in the old ones, and after a deletion their contents. */
static void inherit_privacy(struct bag_transaction *t)
{
    struct stat info;

    for (size_t i = 0; i < t->bundle_list->count; i++) {
        if (fstatat(t->store.dir.fd, t->bundle_list->bundles[i].path, &info, 0) == 0)
            privacy_inherit(&t->privacy, info.st_mode);
    }
}

bool bag_transaction_open(struct bag_transaction *t, const struct bag_edit_options *options,
                          enum bag_edit edit, struct reporter *reporter,
                          struct bag_edit_result *result, struct error *err)
{
    struct bag_item *item = &t->check.item;
    bool create = edit == BAG_EDIT_WRITE;

    t->options = options;
    t->result = result;
    t->check = (struct bag_item_check){ .id = slice_str(options->item), .reporter = reporter };
    if (!check_options(options, create, err) || !lock_item(t, create, err) ||
        !list_bundles(t, edit, err) || !use_medium(t, err))
        return false;
    if (reporter->errors > 0)
        return true; /* some of the item may be out of sight */

    t->bundle_list = bag_store_find_item(&t->store, t->check.id);
    t->first = t->number = t->bundle_list ? bag_newest_bundle(t->bundle_list)->number + 1 : 1;
    if (!t->bundle_list) {
        buf_add(&item->id, t->check.id);
        return create ? buf_check(&item->id, err) : bag_no_such_item(&t->store, options->item, err);
    }
    inherit_privacy(t);
    bag_warn_of_misplaced(&t->store, t->bundle_list, reporter);
    if (!bag_load_item_info(&t->check, &t->store, bag_newest_bundle(t->bundle_list), err))
        return false;
    if (item->versions.len == 0)
        return true;
    return bag_version_slots(&item->versions.items[item->versions.len - 1], &t->slots, err);
}

void bag_transaction_close(struct bag_transaction *t)
{
    checksummer_free(&t->checksummer);
    zip_writer_free(&t->zip);
    buf_free(&t->name);
    for (size_t i = 0; i < COUNT_OF(t->manifests); i++)
        buf_free(&t->manifests[i]);
    map_free(&t->slots);
    bag_item_check_free(&t->check);
    bag_store_close(&t->store);
    staged_dir_discard(&t->workspace);
    medium_free(t->medium);
}

struct path bag_transaction_bundle_name(const struct bag_transaction *t, uint64_t number)
{
    return path_of(slice_str(path_base(bag_bundle_path(t->check.id, number).text)));
}

/* Good until the next call. */
static struct slice entry_name(struct bag_transaction *t, const char *path)
{
    buf_clear(&t->name);
    buf_printf(&t->name, "%s/%s", t->options->item, path);
    t->zip.directory.failed |= t->name.failed;
    return buf_slice(&t->name);
}

static void add_manifest_line(struct buf *manifest, const struct digest *digest, const char *path)
{
    buf_printf(manifest, "%s  %s\n", digest_hex(digest).text, path);
}

static void list_payload(struct bag_transaction *t, const char *path, const struct checksums *sums)
{
    for (size_t i = 0; i < COUNT_OF(MANIFESTS); i++)
        add_manifest_line(&t->manifests[i], &sums->digests[MANIFESTS[i].kind], path);
    t->payload_bytes += sums->size;
    t->payload_files++;
}

/* Lists the file in `tag_manifest`, or as payload if that is NULL. */
static bool add_text(struct bag_transaction *t, const char *path, const struct buf *text,
                     struct buf *tag_manifest, struct error *err)
{
    struct memory_reader in = memory_reader(buf_slice(text), NULL);
    struct checksums sums;

    if (!buf_check(text, err) ||
        !checksum_one(&t->checksummer,
                      &(struct checksum_stream){ .in = &in.reader, .kinds = BENDO_HASHES }, false,
                      &sums, err) ||
        !zip_writer_add(&t->zip, entry_name(t, path), buf_slice(text), sums.crc, err))
        return false;
    if (tag_manifest)
        add_manifest_line(tag_manifest, &sums.digests[HASH_MD5], path);
    else
        list_payload(t, path, &sums);
    return true;
}

static void write_tags(const struct bag_transaction *t, struct buf *out)
{
    static const char *const units[] = { "Bytes", "KB", "MB", "GB", "TB" };
    uint64_t size = t->payload_bytes;
    size_t unit = 0;

    for (; size >= 1000 && unit + 1 < COUNT_OF(units); unit++)
        size /= 1000;
    buf_printf(out, "Bendo-Identifier: %s\n", t->options->item);
    buf_printf(out, "Bendo-Bundle-Sequence: %" PRIu64 "\n", t->number);
    buf_printf(out, "External-Identifier: %s-%04" PRIu64 "\n", t->options->item, t->number);
    buf_printf(out, "Bagging-Date: %.10s\n", instant_format(instant_now(), 0).text);
    buf_printf(out, "Bag-Size: %" PRIu64 " %s\n", size, units[unit]);
    buf_printf(out, "Payload-Oxum: %" PRIu64 ".%" PRIu64 "\n", t->payload_bytes, t->payload_files);
}

static bool add_tag_files(struct bag_transaction *t, struct buf *text, struct error *err)
{
    struct buf tag_manifest = { 0 };

    buf_clear(text);
    buf_add_str(text, "BagIt-Version: 0.97\nTag-File-Character-Encoding: UTF-8\n");
    bool ok = add_text(t, BAG_DECLARATION, text, &tag_manifest, err);

    buf_clear(text);
    write_tags(t, text);
    ok = ok && add_text(t, "bag-info.txt", text, &tag_manifest, err);
    for (size_t i = 0; i < COUNT_OF(MANIFESTS); i++)
        ok = ok && add_text(t, MANIFESTS[i].name, &t->manifests[i], &tag_manifest, err);
    ok = ok && add_text(t, "tagmanifest-md5.txt", &tag_manifest, text, err);
    buf_free(&tag_manifest);
    return ok;
}

/* Nothing may be written that could not be read again. */
static bool check_size(const struct bag_transaction *t, const struct buf *description,
                       struct error *err)
{
    const size_t other_tags = 1 << 16;

    if (description->len + t->manifests[0].len + t->manifests[1].len + other_tags <= BAG_TAGS_MAX &&
        t->zip.directory.len + other_tags <= BAG_DIRECTORY_MAX)
        return true;
    error_set(err, &FAULT_USAGE, "the item's description would pass the limit of %d bytes",
              BAG_TAGS_MAX);
    return error_hint(err, "divide the files among several items.");
}

static bool close_bundle(struct bag_transaction *t, const struct map *slots, struct error *err)
{
    const struct bag_change change = { t->options->creator, t->options->note, t->number, slots };
    struct buf text = { 0 };
    bool ok = bag_item_write(&t->check.item, &change, &text, err);

    ok = ok && check_size(t, &text, err);
    ok = ok && add_text(t, BAG_ITEM_INFO, &text, NULL, err);
    ok = ok && add_tag_files(t, &text, err);
    ok = ok && zip_writer_finish(&t->zip, err);
    ok = ok && zip_check_written(&t->workspace.dir, bag_transaction_bundle_name(t, t->number).text,
                                 t->zip.count, err);
    buf_free(&text);
    t->number++;
    return ok;
}

static bool open_bundle(struct bag_transaction *t, struct error *err)
{
    t->payload_bytes = t->payload_files = 0;
    for (size_t i = 0; i < COUNT_OF(t->manifests); i++)
        buf_clear(&t->manifests[i]);
    if (!privacy_apply(&t->privacy, t->workspace.dir.fd, t->workspace.dir.path.text, err))
        return false;
    if (!zip_writer_open(&t->zip, &t->workspace.dir, bag_transaction_bundle_name(t, t->number).text,
                         instant_now(), err))
        return false;
    return privacy_apply(&t->privacy, t->zip.file.fd, t->zip.file.path.text, err);
}

bool bag_transaction_make_room(struct bag_transaction *t, struct error *err)
{
    if (!t->zip.file.is_open)
        return open_bundle(t, err);
    if (t->payload_bytes < t->options->bundle_size)
        return true;
    return close_bundle(t, NULL, err) && open_bundle(t, err);
}

static void note_blob(struct bag_transaction *t, struct bag_blob *blob,
                      const struct checksums *sums)
{
    list_payload(t, bag_blob_path(blob->id).text, sums);
    blob->bundle = t->number;
    blob->changed = true;
    t->result->blobs++;
    t->result->bytes += sums->size;
}

bool bag_transaction_add(struct bag_transaction *t, struct bag_blob *blob, struct slice data,
                         const struct checksums *sums, struct error *err)
{
    note_blob(t, blob, sums);
    return zip_writer_add(&t->zip, entry_name(t, bag_blob_path(blob->id).text), data, sums->crc,
                          err);
}

bool bag_transaction_stream(struct bag_transaction *t, uint64_t id, struct reader *in,
                            uint64_t size, struct checksums *sums, struct error *err)
{
    const struct checksum_stream stream = { .in = in,
                                            .copy = &t->zip.file.writer,
                                            .kinds = BENDO_HASHES };

    return zip_writer_begin(&t->zip, entry_name(t, bag_blob_path(id).text), size, err) &&
           checksum_one(&t->checksummer, &stream,
                        t->options->jobs > 1 && size >= THREADED_WRITER_LEAST, sums, err);
}

bool bag_transaction_keep(struct bag_transaction *t, struct bag_blob *blob,
                          const struct checksums *sums, struct error *err)
{
    note_blob(t, blob, sums);
    return zip_writer_end(&t->zip, entry_name(t, bag_blob_path(blob->id).text), sums->size,
                          sums->crc, err);
}

bool bag_transaction_cancel_blob(struct bag_transaction *t, struct error *err)
{
    return zip_writer_cancel(&t->zip, err);
}

bool bag_transaction_move(struct bag_transaction *t, struct bag_blob *blob, struct reader *in,
                          uint64_t size, struct error *err)
{
    struct checksums sums;

    if (!bag_transaction_make_room(t, err))
        return false;
    if (!bag_transaction_stream(t, blob->id, in, size, &sums, err))
        return false;
    return bag_blob_check(blob, &sums, err) && bag_transaction_keep(t, blob, &sums, err);
}

bool bag_transaction_finish(struct bag_transaction *t, struct error *err)
{
    if (!t->zip.file.is_open && !open_bundle(t, err))
        return false;
    return close_bundle(t, &t->slots, err);
}

bool bag_transaction_publish(struct bag_transaction *t, struct error *err)
{
    for (uint64_t number = t->first; number < t->number; number++) {
        struct path path = dir_path(&t->store.dir, bag_bundle_path(t->check.id, number).text);
        const char *name = path_base(path.text);
        struct dir home = { 0 };
        bool ok = dir_create(&home, path_parent(path.text).text, err);

        ok = ok && staged_rename(&t->workspace.dir, name, &home, name, STAGED_NEW, err);
        ok = ok && dir_sync(&home, err);
        dir_close(&home);
        if (!ok)
            return false;
        t->result->bundles++;
    }
    t->result->version = bag_item_next_version(&t->check.item);
    return true;
}
