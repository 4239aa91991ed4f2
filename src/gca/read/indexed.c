#include "indexed.h"

#include <stdlib.h>

#include "../format/index.h"
#include "archivist/core/json/json.h"

struct loader {
    struct gca_indexed *indexed;
    const struct gca_manifest *remains;
    struct reporter *reporter;
    ARRAY(uint64_t) numbers; /* of the buckets in the directory */

    uint32_t position; /* of the bucket at hand */
    struct map by_blob;
    bool has_notes;
    struct buf notes, path, target;
};

static bool add_record(struct loader *l, const struct gca_record *record, struct slice path,
                       struct error *err)
{
    struct error ignored;

    if (path_check_safe(path, &ignored))
        return gca_manifest_add(&l->indexed->manifest, record, path.data, err);
    l->indexed->unusable++;
    return true;
}

static bool is_resource(const struct gca_entry *entry)
{
    if (entry->is_resource || !entry->resource)
        return entry->is_resource;
    for (size_t i = 0; i < GCA_RESOURCES; i++) {
        if (strcmp(entry->resource, GCA_RESOURCE_NAMES[i].data) == 0)
            return true;
    }
    return false;
}

static bool declare(struct loader *l, const struct gca_entry *entry, struct error *err)
{
    struct gca_manifest *manifest = &l->indexed->manifest;
    struct gca_declared_resource *declared = array_push(&manifest->declared, err);

    if (!declared)
        return false;
    declared->number = manifest->buckets.items[l->position].number;
    declared->sha256 = entry->extent.sha256;
    manifest->header.has_dictionary |= strcmp(entry->resource, GCA_ZSTD_DICTIONARY) == 0;
    return gca_manifest_keep_text(manifest, entry->resource, &declared->name, err);
}

static bool take_entry(void *context, const struct gca_entry *entry, struct error *err)
{
    struct loader *l = context;
    const struct gca_record record = { .extent = entry->extent, .bucket = l->position };
    size_t place = l->indexed->manifest.records.len;

    if (is_resource(entry))
        return declare(l, entry, err);
    if (!add_record(l, &record, slice_str(gca_entry_path(entry)), err))
        return false;
    if (place == l->indexed->manifest.records.len || !entry->extent.sha256.known)
        return true;

    uint64_t *first = map_insert(&l->by_blob, gca_hash_key(&entry->extent.sha256), NULL, err);
    if (first)
        *first = place;
    return first != NULL;
}

static bool take_note(struct loader *l, struct json note, struct error *err)
{
    struct gca_manifest *manifest = &l->indexed->manifest;
    struct gca_record record = { .kind = GCA_DIR, .storage = GCA_NOWHERE };
    struct json blob = json_get(note, "blob_sha256");
    struct digest hash;

    buf_clear(&l->path);
    buf_clear(&l->target);
    json_decode(json_get(note, "path"), &l->path);
    if (json_decode(json_get(note, "target"), &l->target))
        record.kind = GCA_SYMLINK;
    if (blob.type == JSON_STRING) {
        const uint64_t *first = digest_parse(HASH_SHA256, json_spelling(blob), &hash)
                                    ? map_find(&l->by_blob, slice_of(hash.bytes, hash.len))
                                    : NULL;

        if (!first) {
            l->indexed->unusable++;
            return true;
        }
        record = manifest->records.items[*first];
    }
    return buf_check(&l->path, err) && buf_check(&l->target, err) &&
           gca_manifest_keep_text(manifest, buf_str(&l->target), &record.text, err) &&
           add_record(l, &record, buf_slice(&l->path), err);
}

static bool take_trailer(struct loader *l, const struct gca_trailer *trailer, struct error *err)
{
    struct json list;
    struct json note;

    l->indexed->manifest.sealed |= trailer->wants_seal;
    if (trailer->is_last) {
        l->indexed->counts_records = true;
        l->indexed->records = trailer->records;
    }
    if (l->notes.len == 0)
        return buf_check(&l->notes, err);
    l->has_notes = true;
    if (!json_parse(buf_slice(&l->notes), &list, err))
        return false;
    for (struct json_iter iter = json_iterate(list); json_next(&iter, NULL, &note);) {
        if (note.type == JSON_OBJECT && !take_note(l, note, err))
            return false;
    }
    return true;
}

static bool pass_over(void *context, const struct gca_entry *entry, struct error *err)
{
    (void)context;
    (void)entry;
    (void)err;
    return true;
}

static bool is_listed(const struct gca_manifest *manifest, const char *name)
{
    return map_find(&manifest->bucket_names, slice_of(name, strlen(name) + 1));
}

static bool take_bucket(struct loader *l, const char *name, uint64_t number, struct error *err)
{
    struct gca_manifest *manifest = &l->indexed->manifest;
    struct gca_trailer trailer = { .unindexed = &l->notes };
    struct file file = { 0 };
    uint64_t size;

    if (is_listed(manifest, name))
        return true;
    if (!gca_manifest_add_bucket(manifest, name, number, &l->position, err))
        return false;
    l->indexed->was_changed |= l->indexed->counts_records;
    l->indexed->skips_number |= number != l->position;
    buf_clear(&l->notes);

    /* Twice, because no entry counts until the index is known to be whole. */
    bool readable = gca_open_pack_file(&file, &l->remains->dir, name, &size, err) &&
                    gca_index_read(&file, size, pass_over, NULL, &trailer, err);
    bool ok = readable ? gca_index_read(&file, size, take_entry, l, &(struct gca_trailer){ 0 }, err)
                       : error_is_damage(err) || err->fault == &FAULT_IO;
    file_close(&file);
    if (!ok || readable)
        return ok && take_trailer(l, &trailer, err);
    manifest->buckets.items[l->position].index_lost = l->indexed->lacks_bucket = true;
    if (!is_listed(l->remains, name)) {
        error_wrap(err, "nothing names the files that were in this bucket");
        report_error(l->reporter, NULL, err);
    }
    return true;
}

static bool add_number(struct loader *l, uint64_t number, struct error *err)
{
    uint64_t *slot = array_push(&l->numbers, err);

    if (slot)
        *slot = number;
    return slot != NULL;
}

static bool note_bucket_file(void *context, const char *name, struct error *err)
{
    struct slice digits;
    uint64_t number;

    if (!gca_read_bucket_name(name, &digits, &number) ||
        strcmp(gca_name_bucket((unsigned)number).text, name) != 0)
        return true;
    return add_number(context, number, err);
}

static int compare_numbers(const void *a, const void *b)
{
    return ORDER(*(const uint64_t *)a, *(const uint64_t *)b);
}

/* gcc-ocf leaves the buckets of earlier packs behind, and only its summaries tell which they are.
 * A number or a name that a damaged line gives counts only if such a file exists. */
static bool take_buckets(struct loader *l, struct error *err)
{
    const struct gca_manifest *remains = l->remains;
    bool any = remains->sealed || (remains->has_gaps && !remains->summaries_whole);

    if (!dir_each(&remains->dir, note_bucket_file, l, err))
        return false;
    for (size_t i = 0; !remains->sealed && i < map_count(&remains->numbers); i++) {
        if (!add_number(l, load_le(map_key(&remains->numbers, i).data, sizeof(uint64_t)), err))
            return false;
    }
    array_sort(&l->numbers, compare_numbers);
    for (size_t i = 0; i < l->numbers.len; i++) {
        uint64_t number = l->numbers.items[i];
        struct gca_bucket_name name = gca_name_bucket((unsigned)number);
        bool is_own = any || is_listed(remains, name.text) ||
                      map_find(&remains->numbers, slice_of(&number, sizeof number));

        if (is_own && !take_bucket(l, name.text, number, err))
            return false;
    }
    return true;
}

/* Our buckets are numbered without a gap, and the last says that it is. */
static bool misses_a_bucket(const struct loader *l)
{
    if (l->has_notes && !l->indexed->counts_records)
        return true;
    return l->indexed->manifest.sealed && l->indexed->skips_number;
}

bool gca_indexed_load(struct gca_indexed *indexed, const struct gca_manifest *remains, bool is_lone,
                      struct reporter *reporter, struct error *err)
{
    struct loader l = { .indexed = indexed, .remains = remains, .reporter = reporter };
    bool ok =
        is_lone ? take_bucket(&l, gca_bucket_name(l.remains, 0), 0, err) : take_buckets(&l, err);

    indexed->complete = indexed->counts_records && !indexed->was_changed &&
                        indexed->records == indexed->manifest.records.len;
    indexed->lacks_bucket |= ok && !indexed->complete && misses_a_bucket(&l);
    free(l.numbers.items);
    map_free(&l.by_blob);
    buf_free(&l.notes);
    buf_free(&l.path);
    buf_free(&l.target);
    return ok;
}
